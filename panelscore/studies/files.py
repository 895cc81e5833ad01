"""Studies from files, and studies and results as files."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from panelscore.errors import Fault, InvalidInputError
from panelscore.limits import Limits, load_limits
from panelscore.models.keywords import from_keywords
from panelscore.studies.formats import folders
from panelscore.studies.formats.registry import read_files, write_file
from panelscore.studies.limits import check_panel
from panelscore.studies.models.imports import Imported, ImportOptions, ImportPreview, ResultTable, StudyFormat
from panelscore.studies.models.panel import EXAMPLE_PANEL, Panel
from panelscore.studies.results.score_tables import Result
from panelscore.tables.files import MEDIA_TYPES, Export, SourceFile, TableFormat
from panelscore.tables.frames import is_frame
from panelscore.tables.text import refusal
from panelscore.tables.writer import csv_bytes, xlsx_bytes


def read_panel(
    files: Sequence[SourceFile],
    options: ImportOptions | None = None,
    limits: Limits | None = None,
    *,
    frames: Sequence[Any] = (),
) -> Imported:
    """Read one study from its files, whatever their format."""
    limits = limits or load_limits()
    imported = read_files(files, options or ImportOptions(), limits, frames)
    check_panel(imported.panel, limits)
    return imported


def import_study(*sources: Any, **options: Any) -> Imported:
    """Read one study from paths and from pandas or Polars frames. The keywords are the fields of `ImportOptions`."""
    parsed = from_keywords(ImportOptions, options)
    given = [part for source in sources for part in (source if isinstance(source, list | tuple) else [source])]
    if strays := [source for source in given if not (is_frame(source) or isinstance(source, str | PathLike))]:
        raise InvalidInputError(f"A study is read from paths and data frames, not from {type(strays[0]).__name__}.")
    files = load_paths(source for source in given if not is_frame(source))
    return read_panel(files, parsed, frames=list(filter(is_frame, given)))


def load_paths(paths: Iterable[str | Path], limits: Limits | None = None) -> list[SourceFile]:
    """Load files from disk. A folder stands for the study files in it, and a `.dtt` finds its `.rls`."""
    return folders.load(map(Path, paths), limits or load_limits())


def read_folder(
    path: str | Path, options: ImportOptions | None = None, limits: Limits | None = None
) -> dict[str, Imported]:
    """Every study in a folder, by name. If any cannot be read, the refusal has the faults of them all."""
    limits = limits or load_limits()
    studies, faults = {}, list[Fault]()
    for name, paths in folders.group(Path(path)).items():
        try:
            studies[name] = read_panel(load_paths(paths, limits), options, limits)
        except InvalidInputError as error:
            faults += error.faults or [Fault(error.detail, file=name)]
    if faults or not studies:
        raise refusal(faults or [Fault("the folder has no study files", file=str(path))])
    return studies


def preview(imported: Imported) -> ImportPreview:
    panel = imported.panel
    answers = [answer for expert in panel.experts for answer in expert.assessments.values() if answer]
    n_whole = sum(None not in answer for answer in answers)
    n_begun = sum(answer.count(None) < len(answer) for answer in answers)
    return ImportPreview.model_construct(
        **dict(imported),
        n_experts=len(panel.experts),
        n_items=len(panel.items),
        n_calibration_items=sum(item.realization is not None for item in panel.items),
        n_answers=n_whole,
        n_partial_answers=n_begun - n_whole,
        n_skipped_answers=len(panel.experts) * len(panel.items) - n_begun,
    )


def export_panel(panel: Panel, format: StudyFormat, stem: str | None = None) -> Export:
    """The panel as a file, named after `stem` or else after the study."""
    return write_file(panel, format, _file_stem(stem or panel.name or "") or "study")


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
