"""Analyses of a stored hub as background work."""

from collections.abc import Container, Iterable
from typing import Any

from pydantic import TypeAdapter

from app.services import background
from app.services.hubs.stored import find_hub, locked_hub
from app.services.hubs.workloads import load_stored, plan
from app.services.idempotency import Once, lasting
from app.services.scope import Scope
from panelscore.background import Analysis, AnalysisSummary, Status
from panelscore.chunks import Work
from panelscore.errors import ConflictError, NotFoundError
from panelscore.hub.data.hub_data import check_work
from panelscore.hub.models.requests import HubRequest
from panelscore.hub.results import AnyHubResult, Backtest, Evaluation
from panelscore.hub.work import analysis_for, resumed
from panelscore.models.base import Page
from panelscore.tables.writer import Table

_RESULT = TypeAdapter[AnyHubResult](AnyHubResult)


def create_analysis(
    scope: Scope,
    hub_id: str,
    request: HubRequest,
    revision: int | None = None,
    idempotency_key: str | None = None,
    if_match: Container[int] | None = None,
) -> Analysis:
    """Queue an analysis of a revision, by default the latest."""
    once = Once(scope, idempotency_key, "create_hub_analysis", hub_id, revision, lasting(request))
    if earlier := once.earlier():
        return background.get_job(scope, earlier)
    hub, workload = plan(scope, hub_id, request, revision)
    check_work(0, cost := workload.cost(), scope.config, urgent=False)
    job = background.NewJob(request.kind, "hub", hub_id, hub.revision, request, {}, workload.chunks(), cost)
    return background.submit(scope, job, once, lambda connection: locked_hub(connection, scope, hub_id, if_match))


def list_analyses(
    scope: Scope, hub_id: str, limit: int, cursor: str | None = None, status: Status | None = None
) -> Page[AnalysisSummary]:
    return background.list_jobs(scope, limit, cursor, owner_id=find_hub(scope, hub_id).id, status=status)


def leaderboard(scope: Scope, hub_id: str, analysis_id: str) -> str:
    result, name = _finished(scope, hub_id, analysis_id)
    if not isinstance(result, Evaluation):
        raise ConflictError("Only an evaluation that has succeeded has a leaderboard.", code="no_leaderboard")
    return result.leaderboard(name)


def backtest_page(scope: Scope, hub_id: str, analysis_id: str) -> str:
    result, name = _finished(scope, hub_id, analysis_id)
    if not isinstance(result, Backtest):
        raise ConflictError("Only a back-test that has succeeded has this page.", code="no_backtest_page")
    return result.report(name)


def open_work(scope: Scope, job: background.Job) -> Work[AnyHubResult]:
    request = resumed(job.request)
    hub = load_stored(scope, *plan(scope, job.owner_id, request, job.revision), urgent=False)
    return analysis_for(request).in_chunks(hub, request, job.chunks)


def table_of(result: dict[str, Any], rows: Iterable[dict[str, Any]]) -> Table:
    return _RESULT.validate_python(result).rows_table(rows)


def _finished(scope: Scope, hub_id: str, analysis_id: str) -> tuple[object, str | None]:
    """An analysis's result, if it has one, and the hub's name."""
    hub, analysis = find_hub(scope, hub_id), background.get_job(scope, analysis_id)
    if analysis.hub_id != hub.id:
        raise NotFoundError("The hub has no such analysis.")
    return analysis.result, hub.name
