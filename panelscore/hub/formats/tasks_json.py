"""tasks.json, in versions 1 to 6 of the hubverse's schema. What is absent is not known; what is wrong is refused."""

from collections import defaultdict
from dataclasses import replace
from datetime import date
from functools import lru_cache

from panelscore.hub.columns import LEVEL, OUTPUT_TYPE, TARGET, VALUE
from panelscore.hub.formats.documents import Node, read_json
from panelscore.hub.rounds import as_day
from panelscore.hub.tasks import Ids, ModelTask, Output, Round, Target, Tasks
from panelscore.wording import listing, shown

_MOST_MODEL_TASKS, _MOST_IN_A_ROUND, _MOST_TARGETS, _MOST_TASK_IDS = 10_000, 500, 5_000, 47
_COLUMN_TYPES = {str: "character", float: "double", int: "integer", bool: "logical"}


@lru_cache(maxsize=2)  # a stored hub keeps the text
def read_tasks(text: str) -> Tasks:
    root = read_json("hub-config/tasks.json", text)
    if not root["rounds"].need(list):
        root["rounds"].refuse("there are no rounds")
    if sum(len(each["model_tasks"].need(list)) for each in root["rounds"]) > _MOST_MODEL_TASKS:
        root["rounds"].refuse(f"there are more than {_MOST_MODEL_TASKS:,} model tasks")
    derived = root["derived_task_ids"].names()
    return Tasks(tuple(_round(each, derived) for each in root["rounds"]), _column_types(root))


def _round(node: Node, derived: tuple[str, ...]) -> Round:
    tasks = tuple(map(_model_task, node["model_tasks"]))
    if not 0 < len(tasks) <= _MOST_IN_A_ROUND or sum(len(task.targets) for task in tasks) > _MOST_TARGETS:
        node["model_tasks"].refuse(
            f"a round has 1 to {_MOST_IN_A_ROUND} model tasks, and up to {_MOST_TARGETS:,} targets"
        )
    names = {name for task in tasks for name in task.task_ids}
    if len(names) > _MOST_TASK_IDS:
        node["model_tasks"].refuse(f"there are more than {_MOST_TASK_IDS} task ids")
    ids, variable = node["round_id"].names(), None
    if node["round_id_from_variable"].get(bool):
        if (variable := node["round_id"].need(str)) not in names:
            node["round_id"].refuse(f"{shown(variable)} is not one of the task ids {listing(sorted(names), 10)}")
        ids = tuple(dict.fromkeys(each for task in tasks for each in task.values(variable).listed))
    due, own = node["submissions_due"], node["derived_task_ids"]
    derived = derived if own.value is None else own.names()
    return Round(ids, tasks, variable, derived, node["file_format"].names(), _due(due), due["relative_to"].get(str))


def _due(node: Node) -> tuple[date, date] | tuple[int, int] | None:
    if not node.get(dict):
        return None
    if node["relative_to"].get(str):
        return node["start"].need(int), node["end"].need(int)
    start, end = as_day(str(node["start"].value)), as_day(str(node["end"].value))
    if not (start and end):
        node.refuse("start and end must be dates written as YYYY-MM-DD, or days with relative_to")
    return start, end


def _model_task(node: Node) -> ModelTask:
    node["task_ids"].need(dict)
    task_ids = {name: _ids(values) for name, values in node["task_ids"].items()}
    for name in task_ids:
        if name in (OUTPUT_TYPE, LEVEL, VALUE, "*", "") or name.startswith(("_", "^")):
            node["task_ids"].refuse(f"a task id cannot be called {shown(name)}")
    outputs = {name: _output(output) for name, output in node["output_type"].items()}
    names = task_ids.get(TARGET, Ids()).listed
    metadata = list(node["target_metadata"]) or [node.child("target_metadata", {})]
    targets = [_target(about) for about in metadata]
    # Metadata with no keys is about the `target` that is its id. The first also serves those that have none.
    if names and (keyless := {target.id: target for target in targets if not target.keys}):
        targets, first = [target for target in targets if target.keys], next(iter(keyless.values()))
        known = {target.keys.get(TARGET) for target in targets}
        for name in (name for name in names if name not in known):
            own = keyless.get(name, first)
            targets.append(replace(own, id=own.id if own.id and len(names) == 1 else name, keys={TARGET: name}))
    return ModelTask(task_ids, outputs, tuple(targets))


def _ids(node: Node) -> Ids:
    return Ids(node["required"].ids(), node["optional"].ids())


def _ids_of(output: Node) -> Node:
    return output["type_id" if output["type_id"].value else LEVEL]  # its name in version 1


def _output(node: Node) -> Output:
    """Before version 4 an output type is required if any of its ids is, and samples say so among their parameters."""
    ids, samples, value = _ids(_ids_of(node)), node["output_type_id_params"], node["value"]
    said = (each["is_required"].get(bool) for each in (node, samples))
    compound = samples["compound_taskid_set"]
    return Output(
        ids,
        next((flag for flag in said if flag is not None), bool(ids.required)),
        value["type"].get(str) or "double",
        value["minimum"].get(float),
        value["maximum"].get(float),
        samples["min_samples_per_task"].get(int),
        samples["max_samples_per_task"].get(int),
        None if compound.value is None else compound.names(),
    )


def _target(node: Node) -> Target:
    keys = {key: name for key, value in node["target_keys"].items() for name in value.names()[:1]}
    said = [node[key].get(str) for key in ("target_type", "time_unit")]
    return Target(node["target_id"].get(str) or keys.get(TARGET), keys, *said)


def _column_types(root: Node) -> dict[str, str]:
    """A column has the narrowest type that holds its values in all rounds."""
    found, values = defaultdict[str, set[object]](set), set[str | None]()
    for task in (task for each in root["rounds"] for task in each["model_tasks"]):
        outputs = [output for _, output in task["output_type"].items()]
        for name, ids in (*task["task_ids"].items(), *((LEVEL, _ids_of(output)) for output in outputs)):
            for given in (ids["required"].value, ids["optional"].value):
                listed = given if isinstance(given, list) else [given]
                found[name] |= {each if isinstance(each, str) else type(each) for each in listed}
        of_samples = {output["output_type_id_params"]["type"].value for output in outputs}
        found[LEVEL] |= {kind for kind, name in _COLUMN_TYPES.items() if name in of_samples}
        values |= {output["value"]["type"].value for output in outputs}
    types = {name: _column_type(kinds - {"NA", "", type(None)}) for name, kinds in found.items()}
    if (said := root["output_type_id_datatype"].get(str)) in {*_COLUMN_TYPES.values(), "Date"}:
        types[LEVEL] = str(said)
    elif said not in (None, "auto"):
        root["output_type_id_datatype"].refuse(f"this must be one of auto, {', '.join(_COLUMN_TYPES.values())}, Date")
    return types | {OUTPUT_TYPE: "character", VALUE: "integer" if values == {"integer"} else "double"}


def _column_type(found: set[object]) -> str:
    """`found` are its texts, and the types of its other values."""
    if found and all(isinstance(each, str) and as_day(each) for each in found):
        return "Date"
    kinds = {each if isinstance(each, type) else str for each in found}
    return next((name for kind, name in _COLUMN_TYPES.items() if kind in kinds), "character")
