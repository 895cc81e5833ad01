"""Analyses of a stored hub at a revision. The files to be read are chosen first, so that the size is known."""

from typing import Any

from app.services.hubs.stored import find_hub, hub_at, rounds_of
from app.services.scope import Scope
from app.storage import hubs
from panelscore.errors import LimitError
from panelscore.hub.checking import check_data
from panelscore.hub.costs import Workload
from panelscore.hub.data.hub_data import IN_BACKGROUND, HubData, check_work
from panelscore.hub.data.where import needed_rounds
from panelscore.hub.formats.stored import unpack_config, unpack_forecasts, unpack_truth
from panelscore.hub.models.options import BacktestOptions, EvaluationOptions, ReadingOptions, ScoringOptions, renames
from panelscore.hub.models.stored import HubFile, HubSummary
from panelscore.hub.output_types import OUTPUT_TYPES
from panelscore.hub.results import HubCheck
from panelscore.hub.work import analyse, analysis_for


def plan(
    scope: Scope, hub_id: str, options: ScoringOptions, revision: int | None = None
) -> tuple[HubSummary, Workload]:
    hub, rounds, output, truth = _files(scope, hub_id, revision)
    needed = needed_rounds(rounds, options)
    # In a fixed order, so that no digit of a result depends on the order of the uploads.
    output = sorted(
        (file for file in output if file.round_id in needed), key=lambda file: (file.model_id, file.round_id)
    )
    return hub, analysis_for(options).workload(options, rounds, output, truth if options.needs_truth else [])


def analyse_now(scope: Scope, hub_id: str, options: ScoringOptions, revision: int | None = None) -> Any:
    hub, workload = plan(scope, hub_id, options, revision)
    _check_values(scope, "request", workload.values, IN_BACKGROUND)
    check_work(0, workload.cost(), scope.config, urgent=True)
    return analyse(load_stored(scope, hub, workload, urgent=True), options)


def leaderboard(scope: Scope, hub_id: str, options: EvaluationOptions, revision: int | None = None) -> str:
    return analyse_now(scope, hub_id, options, revision).leaderboard(find_hub(scope, hub_id).name)


def backtest_page(scope: Scope, hub_id: str, options: BacktestOptions, revision: int | None = None) -> str:
    return analyse_now(scope, hub_id, options, revision).report(find_hub(scope, hub_id).name)


def check_stored(scope: Scope, hub_id: str, options: ReadingOptions, revision: int | None = None) -> HubCheck:
    hub, rounds, output, truth = _files(scope, hub_id, revision)
    values = sum(file.amount(kind)[1] for file in output for kind in OUTPUT_TYPES)
    values += sum(file.n_refused for file in output) + sum(file.amount(None)[1] for file in truth)
    _check_values(scope, "check", values, "Run panelscore hub check on the hub's folder.")
    data = load_stored(scope, hub, Workload(options, rounds, output, truth), urgent=True)
    return check_data(data, options, [lambda: data])


def load_stored(scope: Scope, hub: HubSummary, workload: Workload, *, urgent: bool) -> HubData:
    """The workload's files, as its options need them. A check has every output type."""
    options, output, truth = workload.options, workload.model_output, workload.target_data
    with scope.database.read() as connection:
        blobs, truth_blobs = (hubs.get_data(connection, hub, [file.id for file in files]) for files in (output, truth))
        config = unpack_config(hubs.get_config(connection, hub))
    output_type, sample_ids = None, False
    if isinstance(options, ScoringOptions):
        output_type = options.output_type or ("quantile" if any(file.n_forecasts for file in output) else None)
        sample_ids = options.combines
    forecasts = unpack_forecasts(output, blobs, output_type, sample_ids=sample_ids)
    data = HubData(workload.rounds, forecasts, [], scope.config, hub.baseline, hub.revision, urgent, config=config)
    return data.with_truths(list(map(unpack_truth, truth, truth_blobs))).renamed(renames(options.rename_columns))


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
