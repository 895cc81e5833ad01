"""The table of study formats, and the detection of a format from the files' contents."""

import re
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from panelscore.errors import Fault, InvalidInputError
from panelscore.limits import Limits
from panelscore.studies.formats import anduryl, elicipy, json_files
from panelscore.studies.formats.draft import Draft
from panelscore.studies.formats.excalibur import reader as excalibur
from panelscore.studies.formats.excalibur import writer as excalibur_writer
from panelscore.studies.formats.losses import Written
from panelscore.studies.formats.plausibility import plausibility_warnings
from panelscore.studies.formats.sources import StudySource, open_files, open_frames
from panelscore.studies.formats.spreadsheets import reader as tables
from panelscore.studies.formats.spreadsheets import unknown
from panelscore.studies.formats.spreadsheets import writer as tables_writer
from panelscore.studies.models.imports import Imported, ImportFormat, ImportOptions, StudyFormat
from panelscore.studies.models.panel import Panel
from panelscore.tables.files import SourceFile
from panelscore.tables.text import refusal, unreadable
from panelscore.wording import quoted


class Reader(Protocol):
    """A module that reads a format."""

    def claims(self, draft: Draft, sources: Sequence[StudySource]) -> list[StudySource]:
        """Those of the files and sheets that are in the format."""

    def read(self, draft: Draft, sources: Sequence[StudySource]) -> Imported:
        """The study in the sources that it has claimed."""


# Each reader is offered what the earlier ones have left.
READERS: dict[str, Reader] = {
    "Anduryl's JSON": anduryl,
    "a panel in JSON": json_files,
    "an elicipy file": elicipy,
    "an Excalibur file": excalibur,
    "a table": tables,
}
# A writer takes the panel and the stem for the names of files in an archive.
WRITERS: dict[StudyFormat, Callable[[Panel, str], Written]] = {
    "json": json_files.write,
    "csv": tables_writer.write_csv,
    "xlsx": tables_writer.write_xlsx,
    "excalibur": excalibur_writer.write,
    "anduryl_json": anduryl.write,
}


def read_study(
    files: Sequence[SourceFile], options: ImportOptions, limits: Limits, frames: Sequence[Any] = ()
) -> Imported:
    draft = Draft(options, limits)
    reader, claimed, unread = _detect(draft, open_frames(draft, frames) + open_files(draft, files))
    if options.item_columns and reader is not tables:
        raise refusal([Fault(f"{claimed[0].name} has no columns from which to name items", pointer="/item_columns")])
    imported = reader.read(draft, claimed)
    unknown.pass_over(draft, unread, claimed)
    if options.name is not None:
        imported.panel.name = options.name
    if guessed := [source.name for source in claimed if _is_encoding_doubtful(source, imported.format)]:
        message = (
            f"Not UTF-8, so read as Windows-1252: {quoted(guessed)}. If letters look wrong, set the option encoding."
        )
        draft.warn("assumed_encoding", message)
    more = [] if imported.format == "json" else plausibility_warnings(draft, imported.panel)
    imported.warnings = [*draft.warnings, *more]
    return imported


def _is_encoding_doubtful(source: StudySource, format: ImportFormat) -> bool:
    """Windows-1252 is Excalibur's own encoding, so there only a run of letters outside ASCII casts doubt on it."""
    if not source.encoding_is_guessed:
        return False
    return format != "excalibur" or bool(re.search(r"[^\x00-\x7f]{3}", source.data.decode()))


def _detect(draft: Draft, sources: list[StudySource]) -> tuple[Reader, list[StudySource], list[StudySource]]:
    """The reader, the sources that it claims, and those that seem to be no part of a study."""
    groups, rest = {}, sources
    for kind, reader in READERS.items():
        if claimed := reader.claims(draft, rest):
            groups[kind], taken = claimed, set(claimed)
            rest = [source for source in rest if source not in taken]
    unknown.check(draft, rest, [source for group in groups.values() for source in group])
    if not groups:
        raise InvalidInputError("There is no study in the files.", code="invalid_file")
    (kind, group), *others = sorted(groups.items(), key=lambda entry: sources.index(entry[1][0]))
    if others:
        other_kind, (other, *_) = others[0]
        raise unreadable(other.name, f"this is {other_kind}, but {group[0].name} is {kind}; import one study at a time")
    return READERS[kind], group, rest
