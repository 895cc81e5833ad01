"""One worker: the engine in this process, its heartbeat, and the loop that keeps its queue in step with our tables.

One rule serves a new job, a crash, a restored backup and a deletion alike: the queue should hold the next few chunks
that each unfinished job lacks, and nothing else. Every worker applies it, and every step of it is safe to repeat.
"""

import logging
import os
import threading
import time
from contextlib import suppress
from itertools import islice

from dbos import DBOS, SetEnqueueOptions, SetWorkflowID, WorkflowStatus

from app.config import Config
from app.jobs.engine import QUEUE, WORKFLOW, hand_back, job_of, set_up, workflow_id
from app.jobs.heartbeat import Heartbeat, retire_worker
from app.jobs.runner import Runner
from app.storage import analyses, analysis_chunks, workers
from app.storage.database import Database
from panelscore.errors import UnavailableError

_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.004, 0.2
_RECONCILE_SECONDS = 1.0
_RETRY_SECONDS = 1.0
# How long a worker that is told to stop waits for its chunk.
_DRAIN_SECONDS = 5
# How often a chunk may be started. The engine counts, and gives up on one whose workers keep dying.
_MAX_STARTS = 5
# Enough that no worker waits, and few enough that jobs take turns.
_CHUNKS_PER_WORKER = 2
_UNDER_WAY = ("ENQUEUED", "PENDING")

logger = logging.getLogger(__name__)


class Worker:
    """A process can hold one worker, once. `worker_id` must never be used by another."""

    def __init__(
        self, database: Database, runner: Runner, worker_id: str, config: Config, stop: threading.Event
    ) -> None:
        self._database, self._runner, self._id, self._stop = database, runner, worker_id, stop
        self._heartbeat = Heartbeat(database, worker_id, config.worker_timeout_seconds)
        self._max_chunk_seconds = config.max_chunk_seconds
        self._computing, self._chunk_ended = threading.Lock(), threading.Event()
        self._unstarted_since: dict[str, float] = {}
        self._in_hand: tuple[str, float] | None = None

        @DBOS.workflow(name=WORKFLOW, max_recovery_attempts=_MAX_STARTS - 1)
        def run_chunk(job_id: str, number: int) -> None:
            self._run(job_id, number)

        self._run_chunk = run_chunk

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
                self._stop_if_hung()
            except UnavailableError:
                logger.warning("The database is not available.", extra={"fields": {"worker": self._id}})
        self._computing.acquire(timeout=_DRAIN_SECONDS)
        DBOS.destroy()
        hand_back(self._database, self._id)
        retire_worker(self._database, self._id)
        logger.info("A worker stopped.", extra={"fields": {"worker": self._id}})

    def _stop_if_hung(self) -> None:
        """A thread cannot be ended, so the worker stops, and its parent starts another."""
        if (in_hand := self._in_hand) and time.monotonic() - in_hand[1] > (limit := self._max_chunk_seconds):
            detail = f"A part of the analysis was stopped after {limit:,} seconds (PANELSCORE_MAX_CHUNK_SECONDS)."
            self._runner.fail(in_hand[0], "timed_out", detail)
            self._stop.set()

    def _run(self, job_id: str, number: int) -> None:
        with self._computing:
            while not self._stop.is_set():
                self._in_hand = job_id, time.monotonic()
                with suppress(UnavailableError, MemoryError):  # also if there was no memory to record a failure
                    self._runner.run(job_id, number)
                    break
                self._stop.wait(_RETRY_SECONDS)
            self._in_hand = None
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
                    self._reconcile(ended or self._computing.locked())
                    known, due = jobs, time.monotonic() + _RECONCILE_SECONDS
                if jobs and not self._computing.locked():
                    DBOS.wake_queue(QUEUE)
            except Exception as error:
                if not self._stop.wait(_RETRY_SECONDS) and not isinstance(error, UnavailableError):
                    logger.exception("The queue could not be brought up to date.")

    def _reconcile(self, is_computing: bool) -> None:
        # The engine is read first, so that a job or a worker that is missing afterwards is gone, and not just new.
        workflows = DBOS.list_workflows(load_input=False, load_output=False)
        with self._database.read() as connection:
            jobs, alive = analyses.unfinished(connection), workers.alive(connection)
            stored = {job_id: analysis_chunks.sizes(connection, job_id) for job_id in jobs}

        for workflow in workflows:
            if workflow.status not in (*_UNDER_WAY, "SUCCESS"):
                self._give_up(workflow)
        kept = [w for w in workflows if w.status in _UNDER_WAY and job_of(w.workflow_id) in jobs]
        kept_ids = {workflow.workflow_id for workflow in kept} - self._lost([] if is_computing else kept)
        if spent := [w.workflow_id for w in workflows if w.workflow_id not in kept_ids]:
            DBOS.delete_workflows(spent)

        silent = {w.executor_id for w in kept if w.status == "PENDING" and w.executor_id and w.executor_id not in alive}
        if silent and self._heartbeat.can_judge_others() and DBOS.recover_workflows(sorted(silent)):
            logger.warning("Took over from workers that are gone.", extra={"fields": {"workers": sorted(silent)}})

        busy = set(map(job_of, kept_ids))
        for job_id, n_chunks in jobs.items():
            missing = (number for number in range(n_chunks) if number not in stored[job_id])
            numbers = list(islice(missing, _CHUNKS_PER_WORKER * max(len(alive), 1)))
            if not numbers and job_id not in busy:
                numbers = [n_chunks - 1]  # only summing up is left, which any chunk does when it finds all stored
            for number in numbers:
                if workflow_id(job_id, number) not in kept_ids:
                    self._enqueue(job_id, number)

    def _lost(self, workflows: list[WorkflowStatus]) -> set[str]:
        """What the engine believes this idle worker to be doing, as when the answer to a commit never came."""
        moment = time.monotonic()
        ours = (w.workflow_id for w in workflows if w.status == "PENDING" and w.executor_id == self._id)
        self._unstarted_since = {name: self._unstarted_since.get(name, moment) for name in ours}
        return {name for name, since in self._unstarted_since.items() if moment - since > self._heartbeat.timeout}

    def _enqueue(self, job_id: str, number: int) -> None:
        # A first chunk goes ahead of the others, so that a small job waits for one chunk at most.
        with SetWorkflowID(workflow_id(job_id, number)), SetEnqueueOptions(priority=1 if number == 0 else 2):
            DBOS.enqueue_workflow(QUEUE, self._run_chunk, job_id, number)

    def _give_up(self, workflow: WorkflowStatus) -> None:
        job_id = job_of(workflow.workflow_id)
        if workflow.status == "MAX_RECOVERY_ATTEMPTS_EXCEEDED":
            detail = (
                f"A part of the analysis was started {_MAX_STARTS} times, and each time its worker died. "
                "The usual cause is too little memory."
            )
            self._runner.fail(job_id, "worker_died", detail)
        else:
            detail = f"The engine ended a part of the analysis as {workflow.status}."
            self._runner.fail(job_id, "internal_error", detail)
