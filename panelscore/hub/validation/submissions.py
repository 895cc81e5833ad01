"""Files held to a hub's config: their names, places and times, and then what is in them."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path, PurePosixPath

import polars as pl

from panelscore.errors import InvalidInputError, LimitError
from panelscore.hub.formats import folder
from panelscore.hub.formats.documents import text_of
from panelscore.hub.formats.hub_config import SCHEMA, TASKS, HubConfig, model_of_metadata, read_hub_config
from panelscore.hub.formats.open_tables import OpenTable, open_table
from panelscore.hub.models.flaws import Flaw
from panelscore.hub.models.validation import Validation, ValidationFinding, ValidationOptions
from panelscore.hub.rounds import as_day
from panelscore.hub.tasks import Round
from panelscore.hub.validation.added_checks import AddedChecks, population_files
from panelscore.hub.validation.breaches import Breach, unlisted
from panelscore.hub.validation.metadata import ENDINGS, METADATA, Schema
from panelscore.hub.validation.rows import table_breaches
from panelscore.limits import Limits
from panelscore.models.base import Notice
from panelscore.tables.archive import is_clutter
from panelscore.tables.files import SourceFile
from panelscore.tables.text import storable, unreadable
from panelscore.wording import listing, shown

_NAME = re.compile(
    r"(?P<round>\d{4}-\d\d-\d\d|\w+)-(?P<model>\w+-\w+)(?:\.(?:gz|gzip|snappy|zstd|brotli|lz4|lzo|bz2))?\.(?P<format>\w+)",
    re.ASCII,
)
_FORMATS = [suffix[1:] for suffix in folder.SUFFIXES]


class Validator:
    """Gathers the findings of files, each named by its path from the hub's root."""

    def __init__(self, config: HubConfig, unread: Sequence[Flaw], options: ValidationOptions, limits: Limits) -> None:
        if faults := [flaw.fault() for flaw in unread if not flaw.model_id]:
            raise InvalidInputError("The hub's config cannot be read.", faults, code="invalid_file")
        if not config.tasks.by_id:
            lacks = f"Its {TASKS} names no round_id" if TASKS in config.texts else f"It needs its {TASKS}"
            raise InvalidInputError(f"The hub has no rounds to validate against. {lacks}.", code="no_config")
        self._config, self._options, self._limits = config, options, limits
        self._added, self._schema = AddedChecks(config), Schema(config)
        self.home = config.model_output or folder.FOLDERS[0]
        self._findings: list[ValidationFinding] = []
        self._files = 0

    def result(self, warnings: list[Notice]) -> Validation:
        valid = all(finding.severity != "error" for finding in self._findings)
        return Validation(valid=valid, files=self._files, findings=self._findings, warnings=warnings)

    def note(self, name: str, breaches: Iterable[Breach]) -> None:
        self._files += 1
        is_text = not name.endswith((".parquet", ".arrow"))
        for check, cause, line, severity in breaches:
            message = f"{'line' if is_text else 'row'} {line}: {cause}" if line else cause
            found = ValidationFinding(
                file=storable(name), check=check, severity=severity, message=storable(message), line=line
            )
            self._findings.append(found)

    def metadata(self, file: SourceFile) -> Iterator[Breach]:
        path = PurePosixPath(file.name)
        if path.suffix not in ENDINGS:
            yield Breach("metadata_file_ext", f"the name must end in {' or '.join(ENDINGS)}")
        elif str(path.parent) != METADATA:
            yield Breach("metadata_file_location", f"the file must lie in {METADATA} itself")
        elif found := list(self._schema.breaches(file, path.stem)):
            yield from found
        else:
            yield from self._added.of_metadata(path.stem)

    def model_output(self, file: SourceFile, rivals: Sequence[str], *, placed: bool = True) -> Iterator[Breach]:
        """`rivals` are the files of its model and round. One that is not `placed` in a hub has no folder to check."""
        path, config = PurePosixPath(file.name), self._config
        if not (name := _NAME.fullmatch(path.name)):
            rule = "the name must be <round>-<team>-<model>.csv, .parquet or .arrow, as in 2025-01-11-team-model.csv"
            yield Breach("file_name", f"{rule}; a team and a model have only letters, digits and _")
            return
        round_id, model = name["round"], name["model"]
        if placed and path.parent != PurePosixPath(self.home, model):
            yield Breach("file_location", f"the file must lie in {self.home}/{model}")
        if (round_ := config.tasks.by_id.get(round_id)) is None:
            yield Breach("round_id_valid", unlisted("round", round_id, _nearest(list(config.tasks.by_id), round_id)))
            return
        if name["format"] not in (formats := [*(round_.file_formats or config.file_formats or _FORMATS)]):
            yield Breach("file_format", unlisted("format", name["format"], formats, " in this round"))
            return
        if len(rivals) > 1:
            names = listing(PurePosixPath(rival).name for rival in rivals)
            yield Breach("file_n", f"a model may have one file for a round, but there are {names}")
        if model not in config.described and (config.described or SCHEMA in config.texts):
            yield Breach("metadata_exists", f"the model needs a file {METADATA}/{model}.yml")
        if moment := self._options.submitted_at:
            yield from _untimely(moment, round_, round_id, config.timezone or "UTC")
        yield from self._added.of_file(round_id)
        try:
            table = _opened(file, name["format"], self._limits)
            yield from table_breaches(table, config, round_id, self._limits, self._added)
        except LimitError as error:
            yield Breach("file_read", error.detail)
        except InvalidInputError as error:
            if any(fault.file != file.name for fault in error.faults):  # the config is at fault
                raise
            yield from (Breach("file_read", fault.message, fault.line) for fault in error.faults)


def validate_folder(hub: Path, given: Sequence[Path], options: ValidationOptions, limits: Limits) -> Validation:
    """`given` are files or folders, from the hub's root or from here. With none, all model output and metadata."""
    if not hub.is_dir():
        raise InvalidInputError(f"{storable(str(hub))} is not a hub's folder.", code="invalid_file")
    unread: list[Flaw] = []
    config, flaws = read_hub_config(folder.load_each(hub, folder.config_paths(hub, "hub-config"), unread))
    described = [name for name in folder.files_under(hub, METADATA) if name.count("/") == 1]
    sizes = (path for path in population_files(config) if _may_read(hub, path))
    texts = config.texts | {path: text_of(folder.load(hub / path, path)) for path in sizes}
    config = replace(config, texts=texts, described=list(filter(None, map(model_of_metadata, described))))
    validator, passed_over = Validator(config, [*unread, *flaws], options, limits), []

    places = given or [hub / name for name in (validator.home, METADATA) if (hub / name).exists()]
    names = list(dict.fromkeys(name for place in places for name in _names(hub, place)))
    homes = {PurePosixPath(name).parent for name in names}
    rivals = by_submission(str(home / path.name) for home in homes for path in sorted((hub / home).glob("*-*-*")))
    for name in names:
        is_metadata = name.startswith(f"{METADATA}/")
        if not os.path.isfile(hub / name):  # noqa: PTH113 - it takes a name of any length
            check = "metadata_file_exists" if is_metadata else "file_exists"
            validator.note(name, [Breach(check, "there is no such file, from the hub's root or from here")])
        elif _is_note(name) or not (is_metadata or _is_model_output(PurePosixPath(name), validator.home)):
            passed_over += [storable(name)] * (not _is_note(name))
        elif not _may_read(hub, name):
            validator.note(name, [Breach("file_read", "this is a link to another file, or may not be read")])
        elif is_metadata or name.endswith(ENDINGS):
            validator.note(name, validator.metadata(folder.load(hub / name, name)))
        else:
            validator.note(name, validator.model_output(folder.load(hub / name, name), rivals.get(name, ())))
    message = f"Neither model output nor metadata, and so not checked: {listing(passed_over)}."
    return validator.result([Notice(code="file_ignored", message=message)] if passed_over else [])


def by_submission(names: Iterable[str]) -> dict[str, list[str]]:
    """For each file, those in its folder that are of the same model and round."""
    groups = defaultdict(list)
    for path in map(PurePosixPath, names):
        if found := _NAME.fullmatch(path.name):
            groups[path.parent, found["round"], found["model"]].append(str(path))
    return {name: group for group in groups.values() for name in group}


def _is_model_output(path: PurePosixPath, home: str) -> bool:
    """Whether it is meant to be. A team may check its file before it is in place, or have put it in the wrong one."""
    found = _NAME.fullmatch(path.name)
    is_astray = path.is_absolute() or len(path.parts) == 1 or (found and path.parent.name == found["model"])
    return path.is_relative_to(home) or bool(is_astray and path.suffix in folder.SUFFIXES)


def _is_note(name: str) -> bool:
    own = PurePosixPath(name).name
    return is_clutter(own) or own.lower().partition(".")[0] in ("readme", "license")


def _names(hub: Path, place: Path) -> list[str]:
    """The files of a place, by their paths from the hub's root if they are in it. A link keeps its own name."""
    path = hub / place if os.path.lexists(hub / place) or not os.path.lexists(place) else place
    written, root = (Path(os.path.normpath(each.absolute())) for each in (path, hub))
    ways = [(written, root), (path.parent.resolve() / path.name, hub.resolve())]
    name = next((own.relative_to(root) for own, root in ways if own.is_relative_to(root)), written).as_posix()
    return [each for each in folder.files_under(hub, name) if not is_clutter(each)] if os.path.isdir(path) else [name]  # noqa: PTH112


def _may_read(hub: Path, name: str) -> bool:
    """Findings quote a file, so a link in a pull request may bring in only one of the same name."""
    given, found = PurePosixPath(name), Path(os.path.realpath(hub / name))
    parts = 1 if _NAME.fullmatch(given.name) or len(given.parts) == 1 else 2
    return os.access(found, os.R_OK) and found.is_file() and found.parts[-parts:] == given.parts[-parts:]


def _nearest(round_ids: list[str], round_id: str) -> list[str]:
    """All of them, from shortly before this one."""
    ordered = sorted(round_ids)
    start = max(sum(each < round_id for each in ordered) - 4, 0)
    return ordered[start:] + ordered[:start]


def _opened(file: SourceFile, format_name: str, limits: Limits) -> OpenTable:
    table = open_table(file, limits)
    if (found := table.typed.name if table.typed else "CSV").lower() != format_name:
        raise unreadable(file.name, f"the name ends in .{format_name}, but this is {found}")
    try:
        if not (table.typed or file.content.isascii()):
            file.content.decode()
    except UnicodeDecodeError as error:
        raise unreadable(file.name, "the text must be UTF-8", file.content.count(b"\n", 0, error.start) + 1) from None
    return table


def _untimely(moment: datetime, round_: Round, round_id: str, zone: str) -> Iterator[Breach]:
    """The window runs from the start of its first day to the end of its last, in the hub's time zone."""
    days: Sequence[date | int] = round_.due or ()
    if name := round_.due_relative_to:
        listed = {each for task in round_.model_tasks for each in task.values(name).listed}
        origin = as_day(listed.pop() if len(listed) == 1 else round_id)
        try:
            days = [origin + timedelta(each) for each in days if origin and isinstance(each, int)]
        except OverflowError:
            days = []
    if not days:
        yield Breach("submission_time", "this check was not run: the config gives the round no dates", None, "warning")
        return
    times = pl.Series([moment])
    try:  # Polars brings its own table of time zones
        local = (times.dt.convert_time_zone(zone) if moment.tzinfo else times).dt.to_string("%F %T")[0]
    except pl.exceptions.PolarsError:
        raise unreadable("hub-config/admin.json", f"at /timezone, {shown(zone)} is no time zone") from None
    if not str(days[0]) <= local[:10] <= str(days[1]):
        yield Breach("submission_time", f"it is {local} in {zone}, but the round is open from {days[0]} to {days[1]}")
