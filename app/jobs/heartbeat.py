"""A worker's sign of life."""

import logging
import socket
import time

from app.storage import postgres, workers
from app.storage.database import Database
from panelscore.errors import UnavailableError

_BEATS_PER_TIMEOUT = 5
# A new analysis may have come before the first worker has started.
_START_SECONDS = 60

logger = logging.getLogger(__name__)


class Heartbeat:
    """Call `beat` every `interval` seconds."""

    def __init__(self, database: Database, worker_id: str, timeout: float) -> None:
        self._database, self.worker_id, self.timeout = database, worker_id, timeout
        self.interval = timeout / _BEATS_PER_TIMEOUT
        self._last = self._wary_until = time.monotonic()

    def beat(self) -> None:
        """This also frees the locks of silent workers, since it is the one thing that those cannot hold up."""
        with self._database.write() as connection:
            if not self._database.is_sqlite:
                postgres.end_silent_workers(connection, self._database.idle_seconds)
            workers.beat(connection, self.worker_id, socket.gethostname(), self.timeout)
        if self._has_lapsed():
            self._wary_until = time.monotonic() + self.timeout
        self._last = time.monotonic()

    def can_judge_others(self) -> bool:
        """Whatever kept this worker from the database may have silenced the others, so they get time to return."""
        return not self._has_lapsed() and time.monotonic() >= self._wary_until

    def _has_lapsed(self) -> bool:
        return time.monotonic() - self._last > self.timeout / 2


def count_workers_here(database: Database) -> int:
    """The live workers of this machine or container."""
    with database.read() as connection:
        return list(workers.alive(connection).values()).count(socket.gethostname())


def check_workers(database: Database) -> None:
    """Raise `UnavailableError` if analyses wait for a worker and none is alive."""
    with database.read() as connection:
        if not workers.alive(connection) and workers.are_awaited(connection, _START_SECONDS):
            raise UnavailableError("Analyses are waiting, and no worker is alive.", code="no_worker")


def retire_worker(database: Database, worker_id: str) -> None:
    """Say that a worker has ended, so that others take over without waiting for its timeout."""
    try:
        with database.write() as connection:
            workers.retire(connection, worker_id)
    except UnavailableError:
        logger.warning("The database is not available, so the worker is left to time out.")
