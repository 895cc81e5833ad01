"""Files into stored studies, and studies, scorings and analyses into files, within the limits of a request."""

from collections.abc import Iterator, Sequence
from typing import Literal

from app.services.analyses import succeeded
from app.services.hubs.analyses import table_of
from app.services.scope import Scope
from app.services.studies import create_study, get_scoring, get_study
from app.storage import analyses, analysis_chunks
from panelscore.background import Analysis
from panelscore.errors import InvalidInputError
from panelscore.hub.results import AnyHubResult, as_export
from panelscore.limits import check_cost
from panelscore.models.distributions import Histogram
from panelscore.studies import files
from panelscore.studies.models.imports import ImportedStudy, ImportOptions, ResultTable, StudyFormat
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.settings import ScoreRequest
from panelscore.studies.results.score_tables import Result
from panelscore.studies.scoring import score
from panelscore.tables.files import Export, SourceFile, TableFormat
from panelscore.tables.records import JsonRow, records_table
from panelscore.tables.writer import csv_chunks, xlsx_bytes

# The price of writing one cell of a workbook, in the units of `max_request_cost`.
_WORKBOOK_CELL_COST = 3_000
_CELLS_PER_SCORED_ANSWER, _CELLS_PER_BIN = 9, 5


def import_study(scope: Scope, uploads: Sequence[SourceFile], options: ImportOptions) -> ImportedStudy:
    imported = files.read_panel(uploads, options, scope.config)
    study = create_study(scope, imported.panel)
    return ImportedStudy(**dict(study) | {"panel": imported.panel}, format=imported.format, warnings=imported.warnings)


def export_study(
    scope: Scope, study_id: str, format: StudyFormat, revision: int | None = None, round: int | None = None
) -> Export:
    return export_panel(scope, get_study(scope, study_id, revision, round).panel, format)


def export_panel(scope: Scope, panel: Panel, format: StudyFormat) -> Export:
    if format == "xlsx":
        widths = (2 + len(panel.levels_of(item)) + _CELLS_PER_BIN * len(item.choices or ()) for item in panel.items)
        answers = (answer for expert in panel.experts for answer in expert.assessments.values())
        n_bins = sum(len(answer.probabilities) for answer in answers if type(answer) is Histogram)
        _check_workbook(scope, len(panel.experts) * sum(widths) + _CELLS_PER_BIN * n_bins)
    return files.export_panel(panel, format)


def export_scoring(
    scope: Scope, study_id: str, scoring_id: str, format: TableFormat, table: ResultTable | None = None
) -> Export:
    return _export_result(scope, get_scoring(scope, study_id, scoring_id, _needs_detail(format, table)), format, table)


def score_and_export(scope: Scope, request: ScoreRequest, format: TableFormat, table: ResultTable | None) -> Export:
    """The file that a stored scoring of this request would give."""
    settings = request.settings.model_copy(update={"detail": _needs_detail(format, table)})
    result = score(request.panel, settings, scope.config)
    result.settings = request.settings
    return _export_result(scope, result, format, table)


def export_analysis(
    scope: Scope, analysis_id: str, format: Literal[TableFormat, "parquet"], name: str | None = None
) -> tuple[str, Iterator[bytes]]:
    """A file's name and its bytes: the rows, or the result's table `name`. Rows go to CSV a chunk at a time."""
    with scope.database.read() as connection:
        summary = succeeded(connection, scope, analysis_id)
        sizes = analysis_chunks.sizes(connection, analysis_id)
        result = analyses.get_result(connection, analysis_id)

    def rows() -> Iterator[JsonRow]:
        for number in sizes:
            with scope.database.read() as connection:
                chunk = analysis_chunks.get(connection, analysis_id, number)
            yield from chunk.rows

    kind, count = summary.kind, sum(sizes.values())
    stem = (name in (None, "ensemble") and result.get("file", {}).get("name")) or name or kind
    if name is None and format != "parquet":
        table = table_of(result, rows()) if summary.hub_id else records_table(rows())
    else:
        check_cost(count * 5_000, scope.config, "Without `table`, the rows can still be exported as CSV.")
        whole = Analysis.model_validate(dict(summary) | {"result": result | {"n_rows": count, "rows": list(rows())}})
        assert whole.result is not None
        if format == "parquet":
            if not isinstance(whole.result, AnyHubResult):
                raise InvalidInputError("Parquet is for a hub's analysis. Use csv or xlsx.")
            own = name or whole.result.rows_table([]).name
            return f"{stem}.parquet", iter([as_export(whole.result, own, format).content])
        table = whole.result.plain_table(name)
        table = table._replace(rows=(cells := list(table.rows)))
        count = len(cells)
    if format == "csv":
        return f"{stem}.csv", csv_chunks(table)
    _check_workbook(scope, count * len(table.header))
    return f"{stem}.xlsx", iter([xlsx_bytes([table])])


def _needs_detail(format: TableFormat, table: ResultTable | None) -> bool:
    return table == "answers" or (format == "xlsx" and table is None)


def _export_result(scope: Scope, result: Result, format: TableFormat, table: ResultTable | None) -> Export:
    if format == "xlsx":
        _check_workbook(scope, _CELLS_PER_SCORED_ANSWER * sum(len(item.experts) for item in result.items or ()))
    return files.export_result(result, format, table)


def _check_workbook(scope: Scope, n_cells: int) -> None:
    check_cost(n_cells * _WORKBOOK_CELL_COST, scope.config, "That is too many cells for a workbook; export CSV.")
