"""The way to each format's reader and writer, and the detection of a format from the files' contents."""

from collections.abc import Sequence
from pkgutil import resolve_name
from typing import Any, Protocol

from panelscore.errors import InvalidInputError
from panelscore.limits import Limits
from panelscore.studies.formats.draft import Draft
from panelscore.studies.formats.plausibility import warn_of_implausible
from panelscore.studies.formats.sources import StudySource, open_files, open_frames
from panelscore.studies.formats.spreadsheets import unknown
from panelscore.studies.models.imports import EXPORTS, FORMATS, Imported, ImportOptions, StudyFormat
from panelscore.studies.models.panel import Panel
from panelscore.tables.files import MEDIA_TYPES, Export, SourceFile
from panelscore.tables.text import unfit_option, unreadable
from panelscore.wording import quoted

# It holds any panel, and what it holds is meant as it stands.
_OWN_FORMAT = "json"


class Reader(Protocol):
    """A module that reads a format."""

    def claims(self, draft: Draft, sources: Sequence[StudySource]) -> list[StudySource]:
        """Those of the files and sheets that are in the format. It is offered what other readers have left."""

    def read(self, draft: Draft, sources: Sequence[StudySource]) -> Imported:
        """The study in the sources that it has claimed."""


# In the order in which they are offered the files.
READERS: dict[str, Reader] = {
    format.reader: resolve_name(f"{__package__}.{format.reader}") for format in reversed(FORMATS.values())
}
_WRITERS = {name: resolve_name(f"{__package__}.{format.writer}") for name, format in EXPORTS.items()}


def read_files(files: Sequence[SourceFile], options: ImportOptions, limits: Limits, frames: Sequence[Any]) -> Imported:
    draft = Draft(options, limits)
    reader, claimed, unread = _detect(draft, open_frames(draft, frames) + open_files(draft, files))
    if options.item_columns and reader != FORMATS["csv"].reader:
        raise unfit_option("item_columns", f"{claimed[0].name} has no columns from which to name items")
    imported = READERS[reader].read(draft, claimed)
    unknown.pass_over(draft, unread, claimed)
    if options.name is not None:
        imported.panel.name = options.name
    if guessed := [source.name for source in claimed if source.is_encoding_doubtful]:
        message = f"Not UTF-8, so read as Windows-1252: {quoted(guessed)}."
        draft.warn("assumed_encoding", f"{message} If letters look wrong, set the option encoding.")
    if imported.format != _OWN_FORMAT:
        warn_of_implausible(draft, imported.panel)
    imported.warnings = draft.warnings
    return imported


def write_file(panel: Panel, format: StudyFormat, stem: str) -> Export:
    """A writer takes the panel and the stem for the names of files in an archive, and gives a `losses.Written`."""
    label, suffix = EXPORTS[format].label, EXPORTS[format].export_suffix
    if not panel.items and format != _OWN_FORMAT:
        raise InvalidInputError(f"{label} cannot hold a study with no items.", code="not_exportable")
    content, warnings = _WRITERS[format](panel, stem)
    return Export(f"{stem}.{suffix}", MEDIA_TYPES.get(suffix, "application/octet-stream"), content, warnings)


def _detect(draft: Draft, sources: list[StudySource]) -> tuple[str, list[StudySource], list[StudySource]]:
    """The reader's name, the sources that it claims, and those that seem to be no part of a study."""
    groups, rest = {}, sources
    for name, module in READERS.items():
        if claimed := module.claims(draft, rest):
            groups[name], taken = claimed, set(claimed)
            rest = [source for source in rest if source not in taken]
    unknown.refuse_suspects(draft, rest, [source for group in groups.values() for source in group])
    if not groups:
        raise InvalidInputError("There is no study in the files.", code="invalid_file")
    (reader, group), *others = sorted(groups.items(), key=lambda entry: sources.index(entry[1][0]))
    for other, (source, *_) in others:
        cause = f"the format is {_label(other, source)} here but {_label(reader, group[0])} in {group[0].name}"
        raise unreadable(source.name, f"{cause}; import one study at a time")
    return reader, group, rest


def _label(reader: str, source: StudySource) -> str:
    return next(format.label for format in (FORMATS[source.container], *FORMATS.values()) if format.reader == reader)
