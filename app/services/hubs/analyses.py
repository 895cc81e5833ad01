"""Analyses of a stored hub as background work."""

from collections.abc import Iterable
from typing import Any

from pydantic import TypeAdapter

from app.services.analyses import get_analysis, submit
from app.services.hubs.stored import find_hub
from app.services.hubs.workloads import load_stored, plan
from app.services.idempotency import Once, lasting
from app.services.scope import Scope
from app.storage import hubs
from app.storage.analyses import Job, NewJob
from panelscore.background import Analysis
from panelscore.chunks import Work
from panelscore.errors import ConflictError, NotFoundError
from panelscore.hub.data.hub_data import check_work
from panelscore.hub.models.requests import HubRequest
from panelscore.hub.results import AnyHubResult, Backtest, Evaluation
from panelscore.hub.work import analysis_for, resumed
from panelscore.tables.writer import Table

_RESULT = TypeAdapter[AnyHubResult](AnyHubResult)


def create_analysis(scope: Scope, hub_id: str, request: HubRequest, revision: int | None = None) -> Analysis:
    """Queue an analysis of a revision, by default the latest."""
    if scope.if_match is not None:  # a key tells requests apart by the revision that was matched
        revision = revision or find_hub(scope, hub_id).revision
    once = Once(scope, "create_hub_analysis", hub_id, revision, lasting(request))
    if earlier := once.earlier():
        return get_analysis(scope, earlier)
    hub, workload = plan(scope, hub_id, request, revision)
    check_work(0, cost := workload.cost(), scope.config, urgent=False)
    job = NewJob(request.kind, "hub", hub_id, hub.revision, request, {}, workload.chunks(), cost)
    return submit(scope, job, once, lambda connection: hubs.get_hub(connection, scope.workspace, hub_id, lock=True))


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


def open_work(scope: Scope, job: Job) -> Work[AnyHubResult]:
    request = resumed(job.request)
    hub = load_stored(scope, *plan(scope, job.owner_id, request, job.revision), urgent=False)
    return analysis_for(request).in_chunks(hub, request, job.n_chunks)


def table_of(result: dict[str, Any], rows: Iterable[dict[str, Any]]) -> Table:
    return _RESULT.validate_python(result).rows_table(rows)


def _finished(scope: Scope, hub_id: str, analysis_id: str) -> tuple[object, str | None]:
    """An analysis's result, if it has one, and the hub's name."""
    hub, analysis = find_hub(scope, hub_id), get_analysis(scope, analysis_id)
    if analysis.hub_id != hub.id:
        raise NotFoundError("The hub has no such analysis.")
    return analysis.result, hub.name
