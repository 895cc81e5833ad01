"""Where things are in a hub's folder. Files are named by their paths from its root."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from panelscore.errors import InvalidInputError
from panelscore.hub.formats.hub_config import is_config_file
from panelscore.hub.formats.open_tables import OpenTable, frame_table, open_table
from panelscore.hub.models.flaws import Flaw, flaws_of
from panelscore.limits import Limits
from panelscore.tables.archive import is_clutter
from panelscore.tables.files import SourceFile
from panelscore.tables.frames import is_frame
from panelscore.tables.text import storable, unreadable

# Where hubs keep a folder for each model: the hubverse, and those that came before it.
FOLDERS = ("model-output", "data-forecasts", "data-processed")
SUFFIXES = (".csv", ".parquet", ".arrow")


def is_data_file(path: str) -> bool:
    return path.lower().endswith(SUFFIXES) and not is_clutter(path)


def stray_files(names: Iterable[str]) -> list[str]:
    """Those that are neither data that can be read nor one of the notes that hubs keep beside their data."""
    expected = (*SUFFIXES, ".md", ".txt", ".yml", ".yaml", "/license", "/readme")
    return [storable(name) for name in names if not (name.lower().endswith(expected) or is_clutter(name))]


def load(path: Path | str, name: str | None = None) -> SourceFile:
    name = storable(name or Path(path).as_posix())
    try:
        with open(path, "rb", buffering=0) as stream:  # noqa: PTH123 - a Path for each file slows a season down
            return SourceFile(name, stream.read())
    except OSError as error:
        raise unreadable(name, str(error.strerror)) from None


def load_each(hub: Path, names: Iterable[str], flaws: list[Flaw]) -> Iterator[SourceFile]:
    """The files, one at a time. One that cannot be opened is added to the flaws."""
    for name in names:
        try:
            yield load(f"{hub}/{name}", name)
        except InvalidInputError as error:
            flaws += flaws_of(error, "file_unreadable")


def config_paths(hub: Path, folder: str, others: Iterable[str] = ()) -> list[str]:
    """The files of a folder, and among the `others`, in which a hub says something of itself."""
    return list(filter(is_config_file, [*others, *files_under(hub, folder)]))


def model_output_folder(hub: Path, configured: str | None, flaws: Iterable[Flaw]) -> str:
    """The folder that holds a folder for each model. `flaws` of the config may be why there is none."""
    for folder in [configured] if configured else FOLDERS:
        if (hub / folder).is_dir():
            return folder
    if any(hub.glob("*/[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]-*")) and not (hub / "target-data").exists():
        return "."
    detail = f"{storable(str(hub))} is not a hubverse folder: it has no {configured or FOLDERS[0]} folder."
    if any(is_data_file(path.name) for path in hub.iterdir()):
        detail += " If one table holds all the forecasts, give the path of that file."
    raise InvalidInputError(detail, [flaw.fault() for flaw in flaws])


def files_under(hub: Path, folder: str) -> list[str]:
    """In order. A link to a folder is followed only at the top, where it cannot make a loop."""
    root, found = hub / folder, []
    prefix = "" if folder == "." else f"{folder}/"
    for entry in root.iterdir() if root.is_dir() else ():
        if not entry.is_dir():
            found.append(prefix + entry.name)
        for inner, _, names in os.walk(entry):
            below = prefix + Path(inner).relative_to(root).as_posix()
            found += (f"{below}/{name}" for name in names)
    return sorted(found)


def open_source(what: str, source: Any, limits: Limits) -> OpenTable:
    """A frame, which messages call `what`, a file in memory, or the file at a path."""
    if is_frame(source):
        return frame_table(what, source)
    return open_table(source if isinstance(source, SourceFile) else load(Path(source).expanduser()), limits)
