"""The flaws of a stored hub."""

from app.services.hubs.stored import hub_at, load_stored, rounds_of
from app.services.scope import Scope
from app.storage import hubs
from panelscore.errors import LimitError
from panelscore.hub.checking import check_data
from panelscore.hub.models.flaws import HubCheck
from panelscore.hub.models.options import ReadingOptions
from panelscore.hub.output_types import OUTPUT_TYPES


def check_stored(scope: Scope, hub_id: str, options: ReadingOptions, revision: int | None = None) -> HubCheck:
    with scope.database.read() as connection:
        hub = hub_at(connection, scope, hub_id, revision)
        files = hubs.current_files(connection, hub)
    output, truth = ([file for file in files if file.kind == kind] for kind in ("model_output", "target_data"))
    values = sum(file.amount(kind)[1] for file in output for kind in OUTPUT_TYPES)
    values += sum(file.n_refused for file in output) + sum(file.amount(None)[1] for file in truth)
    if values > (limit := scope.config.max_hub_request_values):
        advice = "Run panelscore hub check on the hub's folder."
        raise LimitError(f"The check would read {values:,} values", "max_hub_request_values", limit, advice)
    data = load_stored(scope, hub, rounds_of(files), output, truth, options, urgent=True)
    return check_data(data, options, [lambda: data])
