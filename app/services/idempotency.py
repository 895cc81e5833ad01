"""Make a write happen once, however often its request is sent."""

import hashlib
from collections.abc import Callable, Iterable
from datetime import datetime
from functools import partial

from pydantic import BaseModel
from pydantic_core import to_json
from sqlalchemy import Connection

from app.services.scope import Scope
from app.storage import idempotency, revisions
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

    `nuance` tells it from another only where a write calls `heed_nuance`. Releases before 1.2.0 knew of none.
    """

    def __init__(self, scope: Scope, *request: object, nuance: object = None) -> None:
        key = scope.idempotency_key
        self._database, self._request, self._nuanced = scope.database, request, (*request, nuance)
        self._fingerprint_of = partial(_fingerprint, key)
        self._fingerprint = self._fingerprint_of(request) if key else 0
        self._key = _hash(hashlib.sha256(key.encode()).hexdigest() + scope.workspace, 8) if key else None

    def heed_nuance(self) -> None:
        self._fingerprint = self._fingerprint_of(self._nuanced)

    def earlier(self) -> str | None:
        """The reference, if the request was already carried out. Asking first saves costly preparation."""
        if self._key is None:
            return None
        with self._database.read() as connection:
            return self.found(connection)

    def found(self, connection: Connection) -> str | None:
        """The same, in a transaction that is open."""
        found = None if self._key is None else idempotency.find(connection, self._key)
        forms = self._request, self._nuanced, map(_as_first, self._request)
        if found and found[0] not in map(self._fingerprint_of, forms):
            raise _reused()
        return found[1] if found else None

    def run(self, write: Callable[[Connection], str], subject: str | None = None) -> str:
        """Call `write` in the transaction that also records the key. `subject` is as for `Database.write`."""
        with self._database.write(subject) as connection:
            if self._key is None:
                return write(connection)
            while (reference := self.found(connection)) is None:
                if idempotency.claim(connection, self._key, self._fingerprint):
                    idempotency.record(connection, self._key, reference := write(connection))
                    break
            return reference

    def log(self, connection: Connection, study: int, revision: int, moment: datetime, edits: dict[int, str]) -> None:
        """In place of `run`, for a revision: its row holds the key. Lock the study, and then ask `found` first."""
        key = {} if self._key is None else {"id": self._key, "fingerprint": self._fingerprint}
        while not revisions.log(connection, study, revision, moment, edits, **key):
            if self._key is not None and not idempotency.release(connection, self._key):
                raise _reused()


def _fingerprint(key: str | None, request: Iterable[object]) -> int:
    digests = (hashlib.sha256(part if isinstance(part, bytes) else to_json(part)).digest() for part in request)
    return _hash(f"{key}{hashlib.sha256(b''.join(digests)).hexdigest()}", 4)


def _as_first(part: object) -> object:
    """A part of a request as release 1.0.0 hashed it. That wrote a hub's default `intervals` as 50.0, and not as 50."""
    if isinstance(part, dict) and isinstance(intervals := part.get("intervals"), list):
        return part | {"intervals": [*map(float, intervals)]}
    return part


def _hash(text: str, size: int) -> int:
    """Short, since each answer has two. A request is taken for another under its key once in 4 billion misuses."""
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:size], signed=True)


def _reused() -> InvalidInputError:
    detail = "This Idempotency-Key was used for a different request. Use a new key for each new request."
    return InvalidInputError(detail, code="idempotency_key_reused")
