"""Keep the engine's queue in step with our tables.

One rule serves a new job, a crash, a restored backup and a deletion alike: the queue should hold the next few chunks
that each unfinished job lacks, and nothing else. Every worker applies it, and every step of it is safe to repeat.
"""

import logging
import time
from collections.abc import Callable
from itertools import islice

from dbos import DBOS, SetEnqueueOptions, SetWorkflowID, WorkflowStatus

from app.jobs.engine import QUEUE, job_of, workflow_id
from app.jobs.heartbeat import Heartbeat
from app.jobs.runner import Runner
from app.storage import analyses, analysis_chunks, workers
from app.storage.database import Database

# How often a chunk may be started. The engine counts, and gives up on one whose workers keep dying.
MAX_STARTS = 5
# Enough that no worker waits, and few enough that jobs take turns.
_CHUNKS_PER_WORKER = 2
_UNDER_WAY = ("ENQUEUED", "PENDING")

logger = logging.getLogger(__name__)


class Dispatcher:
    def __init__(
        self, database: Database, runner: Runner, heartbeat: Heartbeat, run_chunk: Callable[[str, int], None]
    ) -> None:
        self._database, self._runner, self._heartbeat, self._run_chunk = database, runner, heartbeat, run_chunk
        self._unstarted_since: dict[str, float] = {}

    def reconcile(self, is_computing: bool) -> None:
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
        moment, us = time.monotonic(), self._heartbeat.worker_id
        ours = (w.workflow_id for w in workflows if w.status == "PENDING" and w.executor_id == us)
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
                f"A part of the analysis was started {MAX_STARTS} times, and each time its worker died. "
                "The usual cause is too little memory."
            )
            self._runner.fail(job_id, "worker_died", detail)
        else:
            detail = f"The engine ended a part of the analysis as {workflow.status}."
            self._runner.fail(job_id, "internal_error", detail)
