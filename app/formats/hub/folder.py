"""Where things are in a hubverse folder."""

import json
from pathlib import Path

from app.errors import InvalidInputError
from app.formats.archive import is_clutter
from app.formats.hub.forecasts import SUFFIXES
from app.formats.text import decode, printable, unreadable
from app.schemas.files import SourceFile


def is_data_file(path: str) -> bool:
    return path.lower().endswith(SUFFIXES) and not is_clutter(path)


def is_stray_file(path: str) -> bool:
    """Whether a file is neither data that can be read nor one of the notes that hubs keep beside their data."""
    return not (is_data_file(path) or is_clutter(path) or path.lower().endswith((".md", ".txt", ".yml", ".yaml")))


def load(path: Path, name: str | None = None) -> SourceFile:
    name = printable(name or path.as_posix())
    try:
        return SourceFile(name, path.read_bytes())
    except OSError as error:
        raise unreadable(name, str(error.strerror)) from None


def model_output_paths(hub: Path) -> list[str]:
    """Every file under model-output, from the hub's root, by model and then by round."""
    if not (hub / "model-output").is_dir():
        raise InvalidInputError(f"{printable(str(hub))} is not a hubverse folder: it has no model-output folder.")
    return sorted(_files_under(hub, "model-output"))


def target_data_paths(hub: Path, kind: str) -> list[str]:
    """The file `kind`.csv or `kind`.parquet in target-data, or the files of the folder `kind`."""
    single = [path for suffix in SUFFIXES if (hub / (path := f"target-data/{kind}{suffix}")).is_file()]
    if len(single) > 1:
        raise unreadable(single[0], f"{single[1]} is there too; keep one of them, or name one with --truth")
    return single or sorted(filter(is_data_file, _files_under(hub, f"target-data/{kind}")))


def configured_task_ids(hub: Path) -> list[str] | None:
    """The task ids that hub-config/tasks.json names, if there is such a file."""
    name = "hub-config/tasks.json"
    if not (hub / name).is_file():
        return None
    try:
        rounds = json.loads(decode(load(hub / name, name)).text)["rounds"]
        return list({str(key): None for each in rounds for task in each["model_tasks"] for key in task["task_ids"]})
    except json.JSONDecodeError as error:
        raise unreadable(name, f"this is not JSON: {error.msg}", error.lineno, error.colno) from None
    except (KeyError, TypeError, RecursionError):
        raise unreadable(name, "there are no rounds with model_tasks that have task_ids") from None


def _files_under(hub: Path, folder: str) -> list[str]:
    # One level is listed by hand because rglob does not enter a model's folder if that is a link.
    entries = list((hub / folder).glob("*"))
    paths = [*entries, *(path for entry in entries if entry.is_dir() for path in entry.rglob("*"))]
    return [path.relative_to(hub).as_posix() for path in paths if not path.is_dir()]
