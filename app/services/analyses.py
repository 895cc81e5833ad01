"""Analyses: start one on a study, and follow, read and remove those of studies and hubs alike.

Their rows come in the result or in pages, where a cursor is the number of rows before it.
"""

from collections.abc import Callable, Iterator
from dataclasses import asdict
from datetime import timedelta
from typing import Any

from pydantic import TypeAdapter
from pydantic_core import from_json
from sqlalchemy import Connection

from app.services.idempotency import Once, lasting
from app.services.own_settings import settings_for
from app.services.scope import Scope, reading
from app.services.studies import get_study, lock_as_read, study_to_work_on
from app.storage import analyses, analysis_chunks, workspaces
from app.storage.analyses import Job
from app.storage.columns import check_cursor, now
from panelscore.background import Analysis, AnalysisSummary
from panelscore.errors import ConflictError, NotFoundError, TooManyRequestsError
from panelscore.models.base import Page
from panelscore.studies.analyses import WORK, plan_work
from panelscore.studies.analyses.work import Plan, StudyWork
from panelscore.studies.models.analysis_requests import AnalysisRequest
from panelscore.studies.results.findings import analysis_findings
from panelscore.tables.records import JsonRow

RESULT_ROWS = 20_000
# An answer ends with the row that takes it past this, however many were asked for.
_ANSWER_BYTES = 8_000_000
_REQUEST = TypeAdapter[AnalysisRequest](AnalysisRequest)

list_analyses = reading(analyses.list_summaries)
result_size = reading(analyses.result_size)


def create_analysis(scope: Scope, study_id: str, request: AnalysisRequest, revision: int | None = None) -> Analysis:
    """Queue an analysis of a revision, by default the latest."""
    given = sorted(request.settings.model_fields_set)
    once = Once(scope, "create_analysis", study_id, revision, lasting(request), nuance=given)
    if earlier := once.earlier():
        return get_analysis(scope, earlier)
    study = study_to_work_on(scope, once, study_id, revision)
    request = request.model_copy(update={"settings": settings_for(study, request.settings)})
    work = plan_work(study.panel, request, scope.config)
    asked, plan = request.model_dump(mode="json"), asdict(work.plan)
    job = Job(scope.workspace, request.kind, "study", study_id, study.revision, asked, work.n_chunks, work.cost, plan)
    return submit(scope, job, once, lambda connection: lock_as_read(connection, scope, study))


def open_work(scope: Scope, job: Job) -> StudyWork[Any]:
    work = WORK[job.kind](get_study(scope, job.owner_id, job.revision).panel, _REQUEST.validate_python(job.request))
    work.plan = Plan(**job.plan)  # as it was at submission, whatever a later release would choose
    return work


def submit(scope: Scope, job: Job, once: Once, lock: Callable[[Connection], object]) -> Analysis:
    """Store a job for the workers. `lock` keeps its study or hub from being deleted meanwhile, or raises."""

    def write(connection: Connection) -> str:
        lock(connection)
        waiting, limit = analyses.count_unfinished(connection, scope.workspace), scope.config.max_queued_analyses
        if waiting >= limit:
            what = f"Analyses that are queued or running in this workspace: {waiting:,}"
            raise TooManyRequestsError(what, "max_queued_analyses", limit, "Wait for one to finish, or cancel one.")
        return analyses.add(connection, job)

    return get_analysis(scope, once.run(write, job.owner_id))


def get_analysis(scope: Scope, analysis_id: str, *, rows: bool = True) -> Analysis:
    """An analysis, with its result if it has one. With `rows`, that holds as many rows as one answer takes."""
    with scope.database.read() as connection:
        summary, result = analyses.get_summary(connection, scope.workspace, analysis_id), None
        if summary.status == "succeeded":
            sizes = analysis_chunks.sizes(connection, analysis_id)
            page = _page(connection, analysis_id, sizes, 0, RESULT_ROWS if rows else 0)
            about_rows = {"n_rows": sum(sizes.values()), "rows": page.items, "next_cursor": page.next_cursor}
            result = analyses.get_result(connection, analysis_id) | about_rows
    analysis = Analysis.model_validate(dict(summary) | {"result": result})
    analysis.findings = list(analysis_findings(analysis.result)) if analysis.result else []
    return analysis


def cancel_analysis(scope: Scope, analysis_id: str) -> Analysis:
    """Stop an analysis and drop its rows. A chunk that is under way is finished and thrown away."""
    with scope.database.write() as connection:
        status = analyses.get_summary(connection, scope.workspace, analysis_id, lock=True).status
        if status in ("succeeded", "failed"):
            raise ConflictError(f"The analysis has already {status}.", code="analysis_finished")
        analyses.finish(connection, analysis_id, "cancelled")
        analysis_chunks.delete(connection, analysis_id)
    return get_analysis(scope, analysis_id)


def delete_analysis(scope: Scope, analysis_id: str) -> None:
    with scope.deleting(analysis_id) as connection:
        analyses.get_summary(connection, scope.workspace, analysis_id, lock=True)


def expire_analyses(scope: Scope, age: timedelta, workspace: str | None = None, *, dry_run: bool = False) -> int:
    """Delete the analyses that ended longer ago than `age`, in one workspace or in all. Returns their number."""
    with scope.database.read() as connection:
        if workspace is not None and not workspaces.exists(connection, workspace):
            raise NotFoundError(f"There is no workspace {workspace}.")
        expired = analyses.ended_before(connection, now() - age, workspace)
    if not dry_run:
        for analysis_id, its_workspace in expired.items():  # one at a time, so that other writes get their turns
            with scope.database.write() as connection:
                analyses.delete(connection, its_workspace, analysis_id)
        scope.database.forget_deleted()
    return len(expired)


def list_rows(scope: Scope, analysis_id: str, limit: int, cursor: str | None = None) -> Page[JsonRow]:
    with scope.database.read() as connection:
        succeeded(connection, scope, analysis_id)
        if cursor is not None:
            check_cursor(cursor, "[0-9]{1,12}")
        return _page(connection, analysis_id, analysis_chunks.sizes(connection, analysis_id), int(cursor or 0), limit)


def succeeded(connection: Connection, scope: Scope, analysis_id: str) -> AnalysisSummary:
    """An analysis whose rows are wanted."""
    summary = analyses.get_summary(connection, scope.workspace, analysis_id)
    if summary.status != "succeeded":
        detail = f"Only an analysis that has succeeded has rows, and the status of this one is {summary.status}."
        raise ConflictError(detail, code="analysis_has_no_rows")
    return summary


def _page(connection: Connection, analysis_id: str, sizes: dict[int, int], start: int, limit: int) -> Page[JsonRow]:
    lines, rows, size = _lines_from(connection, analysis_id, sizes, start), list[JsonRow](), 0
    while len(rows) < limit and size < _ANSWER_BYTES and (line := next(lines, None)):
        rows.append(from_json(line))
        size += len(line)
    end = start + len(rows)
    return Page(items=rows, next_cursor=str(end) if end < sum(sizes.values()) else None)


def _lines_from(connection: Connection, analysis_id: str, sizes: dict[int, int], skip: int) -> Iterator[bytes]:
    for number, size in sizes.items():
        if skip < size:
            yield from analysis_chunks.get_lines(connection, analysis_id, number)[skip:]
        skip = max(skip - size, 0)
