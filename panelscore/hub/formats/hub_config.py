"""What a hub says of itself: its `hub-config`, and which models have metadata and are designated."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import PurePosixPath
from typing import Any

from panelscore.errors import InvalidInputError
from panelscore.hub.formats.documents import Node, read_json, read_yaml, text_of
from panelscore.hub.formats.tasks_json import read_tasks
from panelscore.hub.models.flaws import Flaw, flaws_of
from panelscore.hub.tasks import Ids, ModelTask, Output, Round, Target, Tasks
from panelscore.tables.files import SourceFile
from panelscore.wording import shown

TASKS, CHECKS, SCHEMA = (
    f"hub-config/{name}" for name in ("tasks.json", "validations.yml", "model-metadata-schema.json")
)

_DAYS = {"day": 1, "week": 7}
_NAMES = re.compile(r"(?:^|/)(?:model-metadata/(?:[^/]+/)?([^/.][^/]*)\.ya?ml|([^/]+)/metadata-\2\.(?:txt|ya?ml))$")
_MARKS = {"true": True, "yes": True, "false": False, "no": False}


@dataclass(frozen=True)
class TargetConfig:
    """All that release 1.1.0 stored of a target. `categories` is None unless a pmf's are in order."""

    keys: dict[str, str]
    categories: list[str] | None = None
    compound_task_ids: list[str] | None = None
    compositional: bool = False

    def model_task(self, time_unit: str | None) -> ModelTask:
        kind = "compositional" if self.compositional else "ordinal" if self.categories else None
        compound = None if self.compound_task_ids is None else tuple(self.compound_task_ids)
        outputs = {"pmf": Output(Ids(tuple(self.categories or ()))), "sample": Output(compound_task_ids=compound)}
        return ModelTask({}, outputs, (Target(None, self.keys, kind, time_unit),))


@dataclass(frozen=True)
class HubConfig:
    """None is what the hub does not say. A stored hub keeps this as JSON, so a new field needs a default.

    Attributes:
        other_truth_columns: Those of the time series that are no task ids.
        texts: The files `TASKS`, `CHECKS` and `SCHEMA`, and those that the checks read, as they were given.
        described: The models that have metadata.
        horizon_days, targets: What release 1.1.0 stored in the place of tasks.json. Ask `tasks` for them.
    """

    model_output: str | None = None
    task_ids: list[str] | None = None
    date_column: str | None = None
    horizon_days: int | None = None
    targets: list[TargetConfig] = field(default_factory=list)
    designated: dict[str, bool] = field(default_factory=dict)
    designated_targets: dict[str, list[str]] = field(default_factory=dict)
    other_truth_columns: list[str] = field(default_factory=list)
    file_formats: list[str] = field(default_factory=list)
    timezone: str | None = None
    texts: dict[str, str] = field(default_factory=dict)
    described: list[str] = field(default_factory=list)

    @cached_property
    def tasks(self) -> Tasks:
        """The rounds and model tasks. For a hub that release 1.1.0 stored, one round with no ids and no values."""
        if TASKS in self.texts:
            return read_tasks(self.texts[TASKS])
        unit = next((name for name, days in _DAYS.items() if days == self.horizon_days), None)
        tasks = tuple(each.model_task(unit) for each in reversed(self.targets))
        return Tasks((Round((), tasks),) if tasks else ())

    def updated(self, later: "HubConfig") -> "HubConfig":
        """With what `later` says in the place of what this does."""
        said = {name: value for name in self.__dataclass_fields__ if (value := getattr(later, name))}
        if later.task_ids:
            said |= {"targets": later.targets, "horizon_days": later.horizon_days}
        said |= {name: getattr(self, name) | said[name] for name, value in said.items() if isinstance(value, dict)}
        said["described"] = sorted({*self.described, *self.designated, *later.described})
        return replace(self, **said)


def is_config_file(path: str) -> bool:
    return path.endswith((*_READERS, CHECKS, SCHEMA)) or model_of_metadata(path) is not None


def read_hub_config(files: Iterable[SourceFile]) -> tuple[HubConfig, list[Flaw]]:
    """What the files say. One that cannot be read is passed over, as a flaw."""
    said: dict[str, Any] = {"texts": {}, "designated": {}, "designated_targets": {}}
    described, flaws = set(), []
    for file in files:
        try:
            if model := model_of_metadata(file.name):
                described.add(model)
                mark, own = _designation(read_yaml(file.name, text_of(file), keys_once=False))
                if mark is not None:
                    said["designated"][model], said["designated_targets"][model] = mark, own
                continue
            name, text = "/".join(["hub-config", file.name.rpartition("/")[2]]), text_of(file)
            said |= _READERS[name](file.name, text) if name in _READERS else {}
            said["texts"] |= {name: text} if name in (TASKS, CHECKS, SCHEMA) else {}
        except InvalidInputError as error:
            flaws += flaws_of(error, "config_unreadable", model)
    return HubConfig(**said, described=sorted(described)), flaws


def _admin(name: str, text: str) -> dict[str, Any]:
    admin = read_json(name, text)
    folder = admin["model_output_dir"].get(str)
    if folder and (PurePosixPath(folder).is_absolute() or ".." in PurePosixPath(folder).parts):
        admin.refuse("the model_output_dir is not inside the hub")
    return {
        "model_output": folder and str(PurePosixPath(folder)),
        "file_formats": list(admin["file_format"].names()),
        "timezone": admin["timezone"].get(str),
    }


def _tasks(_: str, text: str) -> dict[str, Any]:
    return {"task_ids": read_tasks(text).task_ids}


def _target_data(name: str, text: str) -> dict[str, Any]:
    about = read_json(name, text)
    others = [column for column, _ in about["time-series"]["non_task_id_schema"].items()]
    return {"date_column": about["date_col"].get(str), "other_truth_columns": others}


_READERS: dict[str, Callable[[str, str], dict[str, Any]]] = {
    "hub-config/admin.json": _admin,
    TASKS: _tasks,
    "hub-config/target-data.json": _target_data,
}


def model_of_metadata(path: str) -> str | None:
    """The model that a file describes, if it is `model-metadata/<model>.yml` or `<model>/metadata-<model>.txt`."""
    found = _NAMES.search(path)
    return found and (found[1] or found[2])


def _designation(metadata: Node) -> tuple[bool | None, list[str]]:
    """Whether the model is designated, or None if the file does not say, and its targets if that is only for some."""
    if not isinstance(metadata.value, dict):
        return None, []
    targets, mark = list(metadata["designated_targets"].names()), metadata["designated_model"]
    if mark.value is not None:
        if (text := str(mark.value).lower()) not in _MARKS:
            mark.refuse(f"{shown(text)} is not one of {', '.join(_MARKS)}")
        return _MARKS[text], targets
    # The key of the hubs before the hubverse. Each hub's own schema says which other values it may have.
    older = metadata["team_model_designation"].value
    return None if older is None else str(older).lower() in ("primary", "secondary"), targets
