"""Studies from files, whose contents tell their format, and studies and results as files."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, Protocol

from panelscore.errors import Fault, InvalidInputError
from panelscore.limits import Limits, load_limits
from panelscore.models.keywords import from_keywords
from panelscore.studies import formats
from panelscore.studies.formats.advice import Adviser
from panelscore.studies.formats.draft import Draft
from panelscore.studies.formats.folders import group_studies, load_paths
from panelscore.studies.formats.plausibility import warn_of_implausible
from panelscore.studies.formats.sources import StudySource, open_files, open_frames
from panelscore.studies.formats.spreadsheets import unknown
from panelscore.studies.limits import check_panel
from panelscore.studies.models.imports import (
    EXPORTS,
    FORMATS,
    Imported,
    ImportOptions,
    ImportPreview,
    ResultTable,
    StudyFormat,
)
from panelscore.studies.models.items import is_complete
from panelscore.studies.models.panel import EXAMPLE_PANEL, Panel
from panelscore.studies.results.score_tables import Result
from panelscore.tables.files import MEDIA_TYPES, Export, SourceFile, TableFormat
from panelscore.tables.frames import is_frame
from panelscore.tables.text import refusal, unfit_option, unreadable
from panelscore.tables.writer import csv_bytes, xlsx_bytes
from panelscore.wording import quoted

# It holds any panel, and what it holds is meant as it stands.
_OWN_FORMAT = "json"


def read_panel(
    files: Sequence[SourceFile],
    options: ImportOptions | None = None,
    limits: Limits | None = None,
    *,
    frames: Sequence[Any] = (),
) -> Imported:
    """Read one study from its files, whatever their format."""
    draft = Draft(options or ImportOptions(), limits or load_limits())
    sources = open_frames(draft, frames) + open_files(draft, files)

    def read(into: Draft) -> Imported:
        """Opening takes longest, so a trial shares it. Only the option `sheets` is proposed and bears on it."""
        if into.options.sheets != draft.options.sheets:
            return _read(into, open_frames(into, frames) + open_files(into, files))
        return _read(into, [source.anew() for source in sources])

    def size() -> int:
        return draft.allowance.n_cells + sum(source.overhead() for source in sources)

    try:
        imported = read(draft)
    except InvalidInputError as error:
        error.proposals = Adviser(draft, read, size(), is_refused=True).proposals(error.proposals)
        raise
    adviser = Adviser(draft, read, size())
    imported.warnings += adviser.losses()
    for notice in imported.warnings:
        notice.proposals[:] = adviser.proposals(notice.proposals)
    return imported


def _read(draft: Draft, sources: list[StudySource]) -> Imported:
    options = draft.options
    reader, claimed, unread = _detect(draft, sources)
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
    check_panel(imported.panel, draft.limits)
    return imported


def import_study(*sources: Any, **options: Any) -> Imported:
    """Read one study from paths and from pandas or Polars frames. The keywords are the fields of `ImportOptions`."""
    parsed = from_keywords(ImportOptions, options)
    given = [part for source in sources for part in (source if isinstance(source, list | tuple) else [source])]
    if strays := [source for source in given if not (is_frame(source) or isinstance(source, str | PathLike))]:
        raise InvalidInputError(f"A study is read from paths and data frames, not from {type(strays[0]).__name__}.")
    files = load_paths(source for source in given if not is_frame(source))
    return read_panel(files, parsed, frames=list(filter(is_frame, given)))


def read_folder(path: str | Path, options: ImportOptions | None = None) -> dict[str, Imported]:
    """Every study in a folder, by name. If any cannot be read, the refusal has the faults of them all."""
    studies, faults = {}, list[Fault]()
    for name, paths in group_studies(Path(path)).items():
        try:
            studies[name] = read_panel(load_paths(paths), options)
        except InvalidInputError as error:
            faults += error.faults or [Fault(error.detail, file=name)]
    if faults or not studies:
        raise refusal(faults or [Fault("the folder has no study files", file=str(path))])
    return studies


def preview(imported: Imported) -> ImportPreview:
    panel = imported.panel
    answers = [answer for expert in panel.experts for answer in expert.assessments.values() if answer is not None]
    n_whole, kinds = sum(map(is_complete, answers)), Counter(item.kind for item in panel.items)
    n_begun = sum(not isinstance(answer, list) or answer.count(None) < len(answer) for answer in answers)
    return ImportPreview.model_construct(
        **dict(imported),
        n_experts=len(panel.experts),
        n_items=len(panel.items),
        n_calibration_items=sum(item.realization is not None for item in panel.items),
        n_answers=n_whole,
        n_partial_answers=n_begun - n_whole,
        n_skipped_answers=len(panel.experts) * len(panel.items) - n_begun,
        n_events=kinds["event"],
        n_choices=kinds["choice"],
        n_distributions=sum(not isinstance(answer, list | float) for answer in answers),
    )


def export_panel(panel: Panel, format: StudyFormat, stem: str | None = None) -> Export:
    """The panel as a file, named after `stem` or else after the study."""
    stem = _file_stem(stem or panel.name or "") or "study"
    label, suffix = EXPORTS[format].label, EXPORTS[format].export_suffix
    if not panel.items and format != _OWN_FORMAT:
        raise InvalidInputError(f"{label} cannot hold a study with no items.", code="not_exportable")
    content, warnings = _WRITERS[format](panel, stem)
    return Export(f"{stem}.{suffix}", MEDIA_TYPES.get(suffix, "application/octet-stream"), content, warnings)


def template(format: TableFormat) -> Export:
    """A small synthetic study to overwrite."""
    return export_panel(Panel.model_validate({**EXAMPLE_PANEL, "name": None}), format, "panel-template")


def export_result(result: Result, format: TableFormat, table: ResultTable | None = None) -> Export:
    """One table of the result. By default a CSV file has that of the experts, and a workbook has them all."""
    if format == "csv":
        content = csv_bytes(result.plain_table(table))
    else:
        content = xlsx_bytes([result.plain_table(name) for name in ([table] if table else result.table_names)])
    return Export(f"scores-{table}.{format}" if table else f"scores.{format}", MEDIA_TYPES[format], content)


def _file_stem(name: str) -> str:
    """A name that is safe in a header, in an archive and on any system."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return "-".join(re.findall(r"\w+", letters))[:80]


class Reader(Protocol):
    """A module that reads a format."""

    def claims(self, draft: Draft, sources: Sequence[StudySource]) -> list[StudySource]:
        """Those of the files and sheets that are in the format. It is offered what other readers have left."""

    def read(self, draft: Draft, sources: Sequence[StudySource]) -> Imported:
        """The study in the sources that it has claimed."""


# In the order in which they are offered the files.
READERS: dict[str, Reader] = {
    format.reader: resolve_name(f"{formats.__name__}.{format.reader}") for format in reversed(FORMATS.values())
}
# A writer takes the panel and the stem for the names of files in an archive, and gives a `losses.Written`.
_WRITERS = {name: resolve_name(f"{formats.__name__}.{format.writer}") for name, format in EXPORTS.items()}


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
