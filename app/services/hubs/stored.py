"""Stored hubs: making, reading and deleting them."""

from sqlalchemy import Connection

from app.services.idempotency import Once
from app.services.scope import Scope, reading
from app.storage import hubs
from panelscore.errors import NotFoundError
from panelscore.hub.ensembles.members import own_models
from panelscore.hub.formats.stored import unpack_config
from panelscore.hub.models.stored import Hub, HubFile, HubSummary, NewHub
from panelscore.hub.output_types import OUTPUT_TYPES
from panelscore.hub.rounds import ordered_rounds
from panelscore.models.base import Page

list_hubs = reading(hubs.list_hubs)
find_hub = reading(hubs.get_hub)


def create_hub(scope: Scope, hub: NewHub) -> Hub:
    once = Once(scope, "create_hub", hub)
    return get_hub(scope, once.run(lambda connection: hubs.add_hub(connection, scope.workspace, hub)), 1)


def get_hub(scope: Scope, hub_id: str, revision: int | None = None) -> Hub:
    with scope.database.read() as connection:
        hub = hub_at(connection, scope, hub_id, revision)
        files, config = hubs.current_files(connection, hub), unpack_config(hubs.get_config(connection, hub))
    models = sorted({file.model_id for file in files if file.model_id})
    targets = sorted({(column, name) for file in files for column, names in file.targets.items() for name in names})
    return Hub(
        **dict(hub),
        models=models,
        rounds=rounds_of(files),
        truth_versions=sorted({day for file in files for day in file.versions}),
        n_files=len(files),
        n_forecasts=sum(file.n_forecasts for file in files),
        n_values=sum(file.n_values for file in files),
        output_types=[kind for kind in OUTPUT_TYPES if any(file.amount(kind)[0] for file in files)],
        designated=config.designated,
        own_models=own_models(models, hub.baseline),
        targets={column: [name for own, name in targets if own == column] for column in dict(targets)},
    )


def list_files(scope: Scope, hub_id: str, revision: int | None, limit: int, cursor: str | None) -> Page[HubFile]:
    with scope.database.read() as connection:
        return hubs.list_files(connection, hub_at(connection, scope, hub_id, revision), limit, cursor)


def withdraw_file(scope: Scope, hub_id: str, file_id: str) -> int:
    """Gives the new revision."""
    with scope.database.write(hub_id) as connection:
        hub = locked_hub(connection, scope, hub_id)
        if hubs.get_files(connection, hub, [file_id])[0].removed_in is not None:
            raise NotFoundError("The file has been superseded or withdrawn already.")
        hubs.revise(connection, hub, [], [file_id])
    return hub.revision + 1


def delete_hub(scope: Scope, hub_id: str) -> None:
    """Delete the hub with its files and analyses."""
    with scope.deleting(hub_id) as connection:
        hubs.delete_hub(connection, locked_hub(connection, scope, hub_id))


def locked_hub(connection: Connection, scope: Scope, hub_id: str) -> HubSummary:
    """The hub, if it is at a revision that the caller expects. Nobody else can change it during the transaction."""
    hub = hubs.get_hub(connection, scope.workspace, hub_id, lock=True)
    scope.check_revision("hub", hub.revision)
    return hub


def hub_at(connection: Connection, scope: Scope, hub_id: str, revision: int | None) -> HubSummary:
    """The hub at a revision, by default the latest, if that is one that the caller expects."""
    hub = hubs.get_hub(connection, scope.workspace, hub_id)
    scope.check_revision("hub", revision or hub.revision)
    if revision is not None and revision > hub.revision:
        raise NotFoundError(f"The hub has no revision {revision}; its latest is {hub.revision}.")
    return hub.model_copy(update={"revision": revision or hub.revision})


def rounds_of(files: list[HubFile]) -> list[str]:
    return ordered_rounds(file.round_id for file in files if file.round_id)
