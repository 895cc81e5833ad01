"""Make a write happen once, however often its request is sent."""

import hashlib
from collections.abc import Callable

from pydantic import BaseModel
from pydantic_core import to_json
from sqlalchemy import Connection

from app.services.scope import Scope
from app.storage import idempotency
from panelscore.errors import InvalidInputError

# The options that release 1.0.0 hashed. It had those of the first line first in a hub's request. Never add to these.
_FIRST_IN_HUBS = ("where", "scale", "log_offset", "overshoot", "point_mass", "seed")
_ALWAYS_HASHED = {
    *_FIRST_IN_HUBS,
    *("test", "tests", "weighting", "cutoff", "calibration_power", "chi2_count", "user_weights", "exclude_experts"),
    *("exclude_items", "extra_levels", "detail", "kind", "settings", "max_excluded", "training_sizes", "max_splits"),
    *("evaluation_test", "shuffles", "date_column", "horizon_days", "by", "as_of", "baseline", "intervals", "name"),
    *("bin_levels", "pit_bins", "lag_days", "round_id", "scheme", "window", "min_rounds", "power", "effective_n"),
    *("information", "method", "weights", "candidates", "first_round", "last_round"),
}


def lasting(options: object) -> object:
    """Options as they are hashed. Later ones count only if they are changed, so a repeat is known after an upgrade."""
    if isinstance(options, list):
        return [lasting(each) for each in options]
    if not isinstance(options, BaseModel):
        return options
    changed, values = options.model_dump(exclude_defaults=True), dict(options)
    names = dict.fromkeys([*_FIRST_IN_HUBS, *values] if "where" in values else values)
    return {name: lasting(values[name]) for name in names if name in _ALWAYS_HASHED or name in changed}


class Once:
    """A write under the scope's Idempotency-Key, if it has one.

    `request` is whatever tells this request from another: the operation's name, ids, models, bytes. A write returns
    a reference to what it made, such as an id, and a repeat of the request gets that reference and writes nothing.
    Only hashes are stored, since a key may be an expert's name. The request's hash cannot be tested without the key.
    """

    def __init__(self, scope: Scope, *request: object) -> None:
        key = scope.idempotency_key
        self._scope, self._key = scope, key and hashlib.sha256(key.encode()).hexdigest()
        digest = hashlib.sha256()
        for part in request if key else ():
            digest.update(hashlib.sha256(part if isinstance(part, bytes) else to_json(part)).digest())
        self._fingerprint = hashlib.sha256(f"{key}{digest.hexdigest()}".encode()).hexdigest()

    def earlier(self) -> str | None:
        """The reference, if the request was already carried out. Asking first saves costly preparation."""
        if self._key is None:
            return None
        with self._scope.database.read() as connection:
            return self._earlier(connection, self._key)

    def run(self, write: Callable[[Connection], str], subject: str | None = None) -> str:
        """Call `write` in the transaction that also records the key. `subject` is as for `Database.write`."""
        key, workspace = self._key, self._scope.workspace
        with self._scope.database.write(subject) as connection:
            if key is None:
                return write(connection)
            while not idempotency.claim(connection, workspace, key, self._fingerprint):
                if (reference := self._earlier(connection, key)) is not None:
                    return reference
            reference = write(connection)
            idempotency.record(connection, workspace, key, reference)
            return reference

    def _earlier(self, connection: Connection, key: str) -> str | None:
        found = idempotency.find(connection, self._scope.workspace, key)
        if found and found[0] != self._fingerprint:
            detail = "This Idempotency-Key was used for a different request. Use a new key for each new request."
            raise InvalidInputError(detail, code="idempotency_key_reused")
        return found[1] if found else None
