"""Stored hubs: making, reading and deleting them, and analysing them at a revision."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

from sqlalchemy import Connection

from app.errors import LimitError, NotFoundError
from app.formats.hub.stored import unpack_forecasts, unpack_truth
from app.schemas.base import Page
from app.schemas.hubs.options import AnyOptions, BacktestOptions, EvaluationOptions
from app.schemas.hubs.results import AnyHubResult, Evaluation
from app.schemas.hubs.stored import Hub, HubFile, HubSummary, NewHub
from app.services.hubs.analyses import analyse, as_leaderboard
from app.services.hubs.data import HubData, needed_rounds, needs_truth, ordered_rounds
from app.services.idempotency import Once
from app.services.jobs import removing_jobs
from app.services.scope import Scope
from app.storage import hubs


def create_hub(scope: Scope, hub: NewHub, idempotency_key: str | None = None) -> Hub:
    once = Once(scope, idempotency_key, "create_hub", hub)
    return get_hub(scope, once.run(lambda connection: hubs.add_hub(connection, scope.workspace, hub)), 1)


def get_hub(scope: Scope, hub_id: str, revision: int | None = None) -> Hub:
    with scope.database.read() as connection:
        hub = _at(connection, scope, hub_id, revision)
        files = hubs.current_files(connection, hub)
    return Hub(
        **dict(hub),
        models=sorted({file.model_id for file in files if file.model_id}),
        rounds=_rounds(files),
        truth_versions=sorted({day for file in files for day in file.versions}),
        n_files=len(files),
        n_forecasts=sum(file.n_forecasts for file in files),
        n_values=sum(file.n_values for file in files),
    )


def list_hubs(scope: Scope, limit: int, cursor: str | None = None) -> Page[HubSummary]:
    with scope.database.read() as connection:
        return hubs.list_hubs(connection, scope.workspace, limit, cursor)


def list_files(scope: Scope, hub_id: str, revision: int | None, limit: int, cursor: str | None) -> Page[HubFile]:
    with scope.database.read() as connection:
        return hubs.list_files(connection, _at(connection, scope, hub_id, revision), limit, cursor)


def withdraw_file(scope: Scope, hub_id: str, file_id: str) -> None:
    with scope.database.write() as connection:
        hub = hubs.get_hub(connection, scope.workspace, hub_id, lock=True)
        if hubs.get_files(connection, hub, [file_id])[0].removed_in is not None:
            raise NotFoundError("The file has been superseded or withdrawn already.")
        hubs.revise(connection, hub, [], [file_id])


def delete_hub(scope: Scope, hub_id: str) -> None:
    """Delete the hub with its files and analyses."""
    with removing_jobs(scope) as remove_jobs, scope.database.write() as connection:
        hub = hubs.get_hub(connection, scope.workspace, hub_id, lock=True)
        remove_jobs(connection, hub_id)
        hubs.delete_hub(connection, hub)
    scope.database.forget_deleted()


@dataclass(frozen=True)
class Plan:
    """The files that an analysis will read, so that its size is known before it starts."""

    hub: HubSummary
    options: AnyOptions
    rounds: list[str]
    model_output: list[HubFile]
    target_data: list[HubFile]

    @property
    def values(self) -> int:
        """A refused forecast has no values but is still a row. A back-test goes through them for each candidate."""
        passes = len(self.options.candidates) if isinstance(self.options, BacktestOptions) else 1
        quantiles = sum(file.n_values + file.n_refused for file in self.model_output)
        return passes * quantiles + sum(file.n_values for file in self.target_data)

    def run(self, scope: Scope, row_limit: str, progress: Callable[[float], None] = lambda _: None) -> AnyHubResult:
        with scope.database.read() as connection:
            blobs, truth_blobs = (
                hubs.get_data(connection, self.hub, [file.id for file in files])
                for files in (self.model_output, self.target_data)
            )
        forecasts = unpack_forecasts(self.model_output, blobs)
        truths = [unpack_truth(*pair) for pair in zip(self.target_data, truth_blobs, strict=True)]
        hub = HubData(self.rounds, forecasts, truths, scope.config, self.hub.baseline, self.hub.revision, row_limit)
        return analyse(hub, self.options, progress)


def plan(scope: Scope, hub_id: str, options: AnyOptions, revision: int | None = None) -> Plan:
    with scope.database.read() as connection:
        hub = _at(connection, scope, hub_id, revision)
        files = hubs.current_files(connection, hub)
    rounds = _rounds(files)
    needed = needed_rounds(rounds, options)
    # In a fixed order, so that no digit of a result depends on the order of the uploads.
    model_output = sorted(
        (file for file in files if file.round_id in needed), key=lambda file: (file.model_id, file.round_id)
    )
    target_data = [file for file in files if file.kind == "target_data" and needs_truth(options)]
    return Plan(hub, options, rounds, model_output, target_data)


def analyse_now(scope: Scope, hub_id: str, options: AnyOptions, revision: int | None = None) -> AnyHubResult:
    planned, limit = plan(scope, hub_id, options, revision), scope.config.max_hub_request_values
    if planned.values > limit:
        advice = f"Run it in the background: POST /v1/hubs/{hub_id}/analyses."
        raise LimitError(
            f"The request would go through {planned.values:,} values", "max_hub_request_values", limit, advice
        )
    return planned.run(scope, "max_batch")


def leaderboard(scope: Scope, hub_id: str, options: EvaluationOptions, revision: int | None = None) -> str:
    result = analyse_now(scope, hub_id, options, revision)
    return as_leaderboard(cast(Evaluation, result), find_hub(scope, hub_id).name)


def find_hub(scope: Scope, hub_id: str) -> HubSummary:
    with scope.database.read() as connection:
        return hubs.get_hub(connection, scope.workspace, hub_id)


def _at(connection: Connection, scope: Scope, hub_id: str, revision: int | None) -> HubSummary:
    hub = hubs.get_hub(connection, scope.workspace, hub_id)
    if revision is not None and revision > hub.revision:
        raise NotFoundError(f"The hub has no revision {revision}; its latest is {hub.revision}.")
    return hub.model_copy(update={"revision": revision or hub.revision})


def _rounds(files: list[HubFile]) -> list[str]:
    return ordered_rounds(file.round_id for file in files if file.round_id)
