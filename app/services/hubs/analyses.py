"""Analyses of a stored hub at a revision, at once or in the background.

The files to be read are chosen first, so that the size is known.
"""

from collections.abc import Iterable
from typing import Any

from pydantic import TypeAdapter

from app.services.analyses import get_analysis, submit
from app.services.hubs.stored import find_hub, hub_at, rounds_of
from app.services.idempotency import Once, lasting
from app.services.scope import Scope
from app.storage import hubs
from app.storage.analyses import Job
from panelscore.background import Analysis
from panelscore.chunks import Work
from panelscore.errors import ConflictError, LimitError, NotFoundError
from panelscore.hub.checking import check_data
from panelscore.hub.data.hub_data import IN_BACKGROUND, HubData, check_work
from panelscore.hub.data.selection import needed_rounds, without_strays
from panelscore.hub.data.truth_roles import past_matters
from panelscore.hub.formats.stored import lack_notices, unpack_config, unpack_forecasts, unpack_truths
from panelscore.hub.models.dashboard import DashboardOptions
from panelscore.hub.models.options import ALL, HubRequest, ReadingOptions, ScoringOptions, renames
from panelscore.hub.models.stored import HubFile, HubSummary
from panelscore.hub.output_types import OUTPUT_TYPES
from panelscore.hub.predevals.tables import build_dashboard
from panelscore.hub.results import AnyHubResult, Backtest, Dashboard, Evaluation, HubCheck
from panelscore.hub.work import Workload, analyse, analysis_for, resumed
from panelscore.models.base import Notice
from panelscore.tables.writer import Table

_RESULT = TypeAdapter[AnyHubResult](AnyHubResult)


def analyse_now(scope: Scope, hub_id: str, options: ScoringOptions, revision: int | None = None) -> Any:
    hub, workload = _plan(scope, hub_id, options, revision)
    _check_values(scope, "request", workload.values, IN_BACKGROUND)
    check_work(0, workload.cost(), scope.config, urgent=True)
    return analyse(_load_stored(scope, hub, workload, urgent=True), options)


def check_stored(scope: Scope, hub_id: str, options: ReadingOptions, revision: int | None = None) -> HubCheck:
    hub, rounds, output, truth = _files(scope, hub_id, revision)
    values = sum(file.amount(kind)[1] for file in output for kind in OUTPUT_TYPES)
    values += sum(file.n_refused for file in output) + sum(file.amount(None)[1] for file in truth)
    _check_values(scope, "check", values, "Run panelscore hub check on the hub's folder.")
    data = _load_stored(scope, hub, Workload(options, rounds, output, truth), urgent=True)
    return check_data(data, options, lambda: data)


def dashboard(scope: Scope, hub_id: str, options: DashboardOptions, revision: int | None = None) -> Dashboard:
    with scope.database.read() as connection:
        at = hub_at(connection, scope, hub_id, revision)
        tasks = unpack_config(hubs.get_config(connection, at)).tasks

    def load(scoring: ScoringOptions) -> HubData:
        hub, workload = _plan(scope, hub_id, scoring, at.revision)
        _check_values(scope, "dashboard", workload.values, "Run panelscore hub dashboard on the hub's folder.")
        return _load_stored(scope, hub, workload, urgent=True)

    return build_dashboard(load, tasks, options)


def create_analysis(scope: Scope, hub_id: str, request: HubRequest, revision: int | None = None) -> Analysis:
    """Queue an analysis of a revision, by default the latest."""
    if scope.if_match is not None:  # a key tells requests apart by the revision that was matched
        revision = revision or find_hub(scope, hub_id).revision
    once = Once(scope, "create_hub_analysis", hub_id, revision, lasting(request))
    if earlier := once.earlier():
        return get_analysis(scope, earlier)
    hub, workload = _plan(scope, hub_id, request, revision)
    check_work(0, cost := workload.cost(), scope.config, urgent=False)
    asked = request.model_dump(mode="json")
    job = Job(scope.workspace, request.kind, "hub", hub_id, hub.revision, asked, workload.chunks(), cost)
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
    hub = _load_stored(scope, *_plan(scope, job.owner_id, request, job.revision), urgent=False)
    return analysis_for(request).in_chunks(hub, request, job.n_chunks)


def table_of(result: dict[str, Any], rows: Iterable[dict[str, Any]]) -> Table:
    return _RESULT.validate_python(result).rows_table(rows)


def _plan(
    scope: Scope, hub_id: str, options: ScoringOptions, revision: int | None = None
) -> tuple[HubSummary, Workload]:
    hub, rounds, output, truth = _files(scope, hub_id, revision)
    warnings: list[Notice] = []
    if options.combines:
        with scope.database.read() as connection:
            tasks = unpack_config(hubs.get_config(connection, hub)).tasks
        rounds, warnings = without_strays([(str(file.round_id), str(file.model_id)) for file in output], tasks, options)
    needed = needed_rounds(rounds, options)
    # In a fixed order, so that no digit of a result depends on the order of the uploads.
    output = sorted(
        (file for file in output if file.round_id in needed), key=lambda file: (file.model_id, file.round_id)
    )
    if not past_matters(options) and any(file.role == "oracle" and file.n_values for file in truth):
        truth = [file for file in truth if file.role != "time_series"]  # which would be read only to be left aside
    return hub, analysis_for(options).workload(options, rounds, output, truth if options.needs_truth else [], warnings)


def _load_stored(scope: Scope, hub: HubSummary, workload: Workload, *, urgent: bool) -> HubData:
    """The workload's files, as its options need them. A check has every output type."""
    options, output, truth = workload.options, workload.model_output, workload.target_data
    with scope.database.read() as connection:
        blobs, truth_blobs = (hubs.get_data(connection, hub, [file.id for file in files]) for files in (output, truth))
        config = unpack_config(hubs.get_config(connection, hub))
    output_type, sample_ids = None, False
    if isinstance(options, ScoringOptions):
        output_type = options.output_type or ("quantile" if any(file.n_forecasts for file in output) else None)
        output_type, sample_ids = None if output_type == ALL else output_type, options.combines
    forecasts = unpack_forecasts(output, blobs, output_type, sample_ids=sample_ids)
    data = HubData(workload.rounds, forecasts, [], scope.config, hub.baseline, hub.revision, urgent, config=config)
    data.warnings.extend([*workload.warnings, *lack_notices(truth, config)])
    data = data.with_truths(unpack_truths(truth, truth_blobs), past_matters(options))
    return data.renamed(renames(options.rename_columns))


def _files(
    scope: Scope, hub_id: str, revision: int | None
) -> tuple[HubSummary, list[str], list[HubFile], list[HubFile]]:
    """The hub with its rounds, its model output and its target data."""
    with scope.database.read() as connection:
        hub = hub_at(connection, scope, hub_id, revision)
        files = hubs.current_files(connection, hub)
    output, truth = ([file for file in files if file.kind == kind] for kind in ("model_output", "target_data"))
    return hub, rounds_of(files), output, truth


def _check_values(scope: Scope, what: str, values: int, advice: str) -> None:
    if values > (limit := scope.config.max_hub_request_values):
        raise LimitError(f"The {what} would read {values:,} values", "max_hub_request_values", limit, advice)


def _finished(scope: Scope, hub_id: str, analysis_id: str) -> tuple[object, str | None]:
    """An analysis's result, if it has one, and the hub's name."""
    hub, analysis = find_hub(scope, hub_id), get_analysis(scope, analysis_id)
    if analysis.hub_id != hub.id:
        raise NotFoundError("The hub has no such analysis.")
    return analysis.result, hub.name
