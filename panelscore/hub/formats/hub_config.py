"""What a hub says of itself: the little that is needed from `hub-config`, and which models are designated."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath
from typing import Any

from panelscore.errors import InvalidInputError
from panelscore.hub.columns import TARGET
from panelscore.hub.models.flaws import Flaw, flaws_of
from panelscore.tables.files import SourceFile
from panelscore.tables.text import decode, unreadable
from panelscore.wording import shown

_DAYS = {"day": 1, "week": 7}
_UNORDERED = {"nominal", "binary", "compositional"}
_STRING = r'("(?:[^"\\\n]++|\\.)*+"?)'
_COMMENT = re.compile(_STRING + r"|//[^\n]*+|/\*.*?(?:\*/|\Z)", re.DOTALL)
_LAST_COMMA = re.compile(_STRING + r"|,(?=\s*+[\]}])")
_NAMES = re.compile(r"(?:^|/)(?:model-metadata/(?:[^/]+/)?([^/.][^/]*)\.ya?ml|([^/]+)/metadata-\2\.(?:txt|ya?ml))$")
# The hubverse's key, and that of the hubs before it.
_MARKS = {
    "designated_model": {"true": True, "yes": True, "false": False, "no": False},
    "team_model_designation": {"primary": True, "secondary": True, "proposed": False, "other": False},
}
_DEEPEST, _LONGEST = 20, 100_000


@dataclass(frozen=True)
class TargetConfig:
    """`keys` are the task ids that name the target. `categories` is None unless a pmf's are in order.

    A `compositional` target is a set of shares that sum to 1.
    """

    keys: dict[str, str]
    categories: list[str] | None = None
    compound_task_ids: list[str] | None = None
    compositional: bool = False


@dataclass(frozen=True)
class HubConfig:
    """None is what the hub does not say. `horizon_days` needs all its targets to step by days, or all by weeks.

    A stored hub keeps this as JSON, so a new field needs a default.
    """

    model_output: str | None = None
    task_ids: list[str] | None = None
    date_column: str | None = None
    horizon_days: int | None = None
    targets: list[TargetConfig] = field(default_factory=list)
    designated: dict[str, bool] = field(default_factory=dict)
    designated_targets: dict[str, list[str]] = field(default_factory=dict)

    def updated(self, later: "HubConfig") -> "HubConfig":
        """With what `later` says in the place of what this does."""
        said = {name: value for name, value in vars(later).items() if value}
        if later.task_ids:
            said |= {"targets": later.targets, "horizon_days": later.horizon_days}
        models = {name: getattr(self, name) | getattr(later, name) for name in ("designated", "designated_targets")}
        return replace(self, **said | models)

    def about(self, task: Mapping[str, Any]) -> list[TargetConfig]:
        """What is said of a task's target, the latest first."""
        fits = (each for each in self.targets if all(task.get(key, name) == name for key, name in each.keys.items()))
        return list(fits)[::-1]


def is_config_file(path: str) -> bool:
    return path.endswith(tuple(_READERS)) or _model_of_metadata(path) is not None


def read_hub_config(files: Iterable[SourceFile]) -> tuple[HubConfig, list[Flaw]]:
    """What the files say. One that cannot be read is passed over, as a flaw."""
    config, flaws, designated, targets = HubConfig(), [], {}, {}
    for file in files:
        model = _model_of_metadata(file.name)
        try:
            if model is None:
                read = next(reader for name, reader in _READERS.items() if file.name.endswith(name))
                config = replace(config, **read(file.name, _json(file)))
                continue
            mark, own = _designation(file)
            if mark is not None:
                designated[model], targets[model] = mark, own
        except InvalidInputError as error:
            flaws += flaws_of(error, "config_unreadable", model)
    return replace(config, designated=designated, designated_targets=targets), flaws


def _json(file: SourceFile) -> Any:
    """Comments, and a comma before a closing bracket, are allowed."""
    text = _COMMENT.sub(lambda found: found[1] or re.sub(r".", " ", found[0]), decode(file).text)
    try:
        return json.loads(_LAST_COMMA.sub(lambda found: found[1] or " ", text))
    except json.JSONDecodeError as error:
        raise unreadable(file.name, f"this is not JSON: {error.msg}", error.lineno, error.colno) from None
    except (RecursionError, ValueError):
        raise unreadable(file.name, "this is nested too deeply, or has an endless number") from None


def _at(content: Any, *keys: str) -> Any:
    for key in keys:
        content = content.get(key) if isinstance(content, dict) else None
    return content


def _text(value: Any) -> str | None:
    return value if isinstance(value, str) and value.isprintable() else None


def _texts(values: Any) -> list[str]:
    listed = values if isinstance(values, list) else []
    return list(dict.fromkeys(text for value in listed if (text := _text(str(value).removesuffix(".0")))))


def _admin(name: str, content: Any) -> dict[str, Any]:
    folder = _text(_at(content, "model_output_dir"))
    if folder and (PurePosixPath(folder).is_absolute() or ".." in PurePosixPath(folder).parts):
        raise unreadable(name, "the model_output_dir is not inside the hub")
    return {"model_output": folder and str(PurePosixPath(folder))}


def _tasks(name: str, content: Any) -> dict[str, Any]:
    try:
        tasks = [task for each in content["rounds"] for task in each["model_tasks"]]
        task_ids = _texts([key for task in tasks for key in task["task_ids"]])
        units = {target.get("time_unit") for task in tasks for target in task.get("target_metadata") or []} - {None}
        targets = {repr(target): target for task in tasks for target in _targets(task)}
    except (KeyError, TypeError, AttributeError):
        raise unreadable(name, "there are no rounds with model_tasks that have task_ids") from None
    days = _DAYS.get(units.pop()) if len(units) == 1 else None
    return {"task_ids": task_ids, "horizon_days": days, "targets": list(targets.values())}


def _targets(task: dict[str, Any]) -> Iterator[TargetConfig]:
    ids = _at(task, "output_type", "pmf", "output_type_id")
    required, optional = (_texts(_at(ids, key)) for key in ("required", "optional"))
    # How two lists would interleave is not said.
    categories = None if required and optional else required or optional or None
    compound = _at(task, "output_type", "sample", "output_type_id_params", "compound_taskid_set")
    names = [name for key in ("required", "optional") for name in _texts(_at(task, "task_ids", TARGET, key))]
    for about in task.get("target_metadata") or [{}]:
        given = {key: value for key, value in (about.get("target_keys") or {}).items() if _text(key) and _text(value)}
        order = None if about.get("target_type") in _UNORDERED else categories
        for keys in [given] if given or not names else [{TARGET: name} for name in names]:
            is_shares = about.get("target_type") == "compositional"
            yield TargetConfig(keys, order, None if compound is None else _texts(compound), is_shares)


_READERS: dict[str, Callable[[str, Any], dict[str, Any]]] = {
    "hub-config/admin.json": _admin,
    "hub-config/tasks.json": _tasks,
    "hub-config/target-data.json": lambda _, content: {"date_column": _text(_at(content, "date_col"))},
}


def _model_of_metadata(path: str) -> str | None:
    """The model that a file describes, if it is `model-metadata/<model>.yml` or `<model>/metadata-<model>.txt`."""
    found = _NAMES.search(path)
    return found and (found[1] or found[2])


def _designation(file: SourceFile) -> tuple[bool | None, list[str]]:
    """Whether the model is designated, or None if the file does not say, and its targets if that is only for some."""
    fields = _top_level_fields(file)
    targets = [name for name in fields.get("designated_targets", []) if name not in {"", "~", "null"}]
    for key, meanings in _MARKS.items():
        if text := " ".join(fields.get(key, [])):
            if text.lower() not in meanings:
                raise unreadable(file.name, f"the {key} {shown(text)} is not one of {', '.join(meanings)}")
            return meanings[text.lower()], targets
    return None, targets


def _top_level_fields(file: SourceFile) -> dict[str, list[str]]:
    """The texts under each key. From the parser's events, so that no tag is run and no alias is expanded."""
    import yaml

    if len(file.content) > _LONGEST:
        raise unreadable(file.name, f"this is longer than the {_LONGEST:,} bytes that metadata may have")
    depth = 0
    cells: list[list[str]] = []
    try:
        for event in yaml.parse(decode(file).text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)):
            if depth == 1 and isinstance(event, yaml.NodeEvent):
                cells.append([])
            if depth in {1, 2} and isinstance(event, yaml.ScalarEvent):
                cells[-1].append(event.value)
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            if depth > _DEEPEST:
                raise unreadable(file.name, "this is nested too deeply")
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cause = f"this is not YAML: {getattr(error, 'problem', 'it holds a control character')}"
        raise unreadable(file.name, cause, mark and mark.line + 1) from None
    return dict(zip(map(" ".join, cells[::2]), cells[1::2], strict=False))
