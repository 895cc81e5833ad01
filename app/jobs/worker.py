"""One worker: the engine in this process, its heartbeat, and the loop that feeds it."""

import logging
import os
import threading
import time
from contextlib import suppress

from dbos import DBOS

from app.jobs.dispatch import MAX_STARTS, Dispatcher
from app.jobs.engine import QUEUE, WORKFLOW, hand_back, set_up
from app.jobs.heartbeat import Heartbeat, retire_worker
from app.jobs.runner import Runner
from app.storage import analyses
from app.storage.database import Database
from panelscore.errors import UnavailableError

_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.004, 0.2
_RECONCILE_SECONDS = 1.0
_RETRY_SECONDS = 1.0
# How long a worker that is told to stop waits for its chunk.
_DRAIN_SECONDS = 5

logger = logging.getLogger(__name__)


class Worker:
    """A process can hold one worker, once. `worker_id` must never be used by another."""

    def __init__(
        self, database: Database, runner: Runner, worker_id: str, timeout: float, stop: threading.Event
    ) -> None:
        self._database, self._runner, self._id, self._stop = database, runner, worker_id, stop
        self._heartbeat = Heartbeat(database, worker_id, timeout)
        self._computing, self._chunk_ended = threading.Lock(), threading.Event()

        @DBOS.workflow(name=WORKFLOW, max_recovery_attempts=MAX_STARTS - 1)
        def run_chunk(job_id: str, number: int) -> None:
            self._run(job_id, number)

        self._dispatcher = Dispatcher(database, runner, self._heartbeat, run_chunk)

    def work(self) -> None:
        """Work until `stop` is set. The engine's threads may outlive this, so the process should then exit."""
        with self._database.explaining("cannot hold the queue"):
            set_up(self._database, self._id)
            self._heartbeat.beat()
            DBOS.launch()
            DBOS.register_queue(QUEUE, worker_concurrency=1)
        threading.Thread(target=self._feed, name="feeder", daemon=True).start()
        logger.info("A worker started.", extra={"fields": {"worker": self._id, "pid": os.getpid()}})
        while not self._stop.wait(self._heartbeat.interval):
            try:
                self._heartbeat.beat()
            except UnavailableError:
                logger.warning("The database is not available.", extra={"fields": {"worker": self._id}})
        self._computing.acquire(timeout=_DRAIN_SECONDS)
        DBOS.destroy()
        hand_back(self._database, self._id)
        retire_worker(self._database, self._id)
        logger.info("A worker stopped.", extra={"fields": {"worker": self._id}})

    def _run(self, job_id: str, number: int) -> None:
        with self._computing:
            while not self._stop.is_set():
                with suppress(UnavailableError):
                    self._runner.run(job_id, number)
                    break
                self._stop.wait(_RETRY_SECONDS)
        self._chunk_ended.set()

    def _feed(self) -> None:
        """Reconcile when something has changed, and now and then in case something has failed to."""
        known: dict[str, int] = {}
        due, pause = 0.0, _LONGEST_PAUSE
        while not self._stop.is_set():
            # The engine frees its slot a moment after a chunk ends, so it is woken at short intervals at first.
            if ended := self._chunk_ended.wait(pause):
                self._chunk_ended.clear()
            pause = _SHORTEST_PAUSE if ended else min(2 * pause, _LONGEST_PAUSE)
            try:
                with self._database.read() as connection:
                    jobs = analyses.unfinished(connection)
                self._runner.keep_only(jobs)
                if ended or jobs != known or time.monotonic() > due:
                    self._dispatcher.reconcile(ended or self._computing.locked())
                    known, due = jobs, time.monotonic() + _RECONCILE_SECONDS
                if jobs and not self._computing.locked():
                    DBOS.wake_queue(QUEUE)
            except Exception as error:
                if not self._stop.wait(_RETRY_SECONDS) and not isinstance(error, UnavailableError):
                    logger.exception("The queue could not be brought up to date.")
