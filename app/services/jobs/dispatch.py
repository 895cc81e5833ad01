"""Keep the engine's queue in step with our tables.

One rule serves a new job, a crash, a restored backup and a deletion alike: the queue should hold the next few chunks
that each unfinished job lacks, and nothing else. Every worker applies it, and every step of it is safe to repeat.
"""

import logging
from collections.abc import Callable
from itertools import islice

from dbos import DBOS, SetEnqueueOptions, SetWorkflowID, WorkflowStatus

from app.services.jobs.heartbeat import Heartbeat
from app.services.jobs.runner import Runner
from app.services.jobs.workflows import job_of, workflow_id
from app.storage import analyses, analysis_chunks, workers
from app.storage.database import Database

QUEUE = "chunks"
# How often a chunk may be started. The engine counts, and gives up on one whose workers keep dying.
MAX_STARTS = 5
# Enough that no worker waits, and few enough that jobs take turns.
_CHUNKS_PER_WORKER = 2
_UNDER_WAY = ("ENQUEUED", "PENDING")

logger = logging.getLogger(__name__)


def reconcile(database: Database, runner: Runner, heartbeat: Heartbeat, run_chunk: Callable[[str, int], None]) -> None:
    # The engine is read first, so that a job or a worker that is missing afterwards is gone, and not just new.
    workflows = DBOS.list_workflows(load_input=False, load_output=False)
    with database.read() as connection:
        jobs, alive = analyses.unfinished(connection), workers.alive(connection)
        stored = {job_id: analysis_chunks.sizes(connection, job_id) for job_id in jobs}

    for workflow in workflows:
        if workflow.status not in (*_UNDER_WAY, "SUCCESS"):
            _give_up(runner, workflow)
    kept = [w for w in workflows if w.status in _UNDER_WAY and job_of(w.workflow_id) in jobs]
    kept_ids = {workflow.workflow_id for workflow in kept}
    if spent := [w.workflow_id for w in workflows if w.workflow_id not in kept_ids]:
        DBOS.delete_workflows(spent)

    silent = {w.executor_id for w in kept if w.status == "PENDING" and w.executor_id and w.executor_id not in alive}
    if silent and heartbeat.can_judge_others() and DBOS.recover_workflows(sorted(silent)):
        logger.warning("Took over from workers that are gone.", extra={"fields": {"workers": sorted(silent)}})

    busy = set(map(job_of, kept_ids))
    for job_id, n_chunks in jobs.items():
        missing = (number for number in range(n_chunks) if number not in stored[job_id])
        numbers = list(islice(missing, _CHUNKS_PER_WORKER * max(len(alive), 1)))
        if not numbers and job_id not in busy:
            numbers = [n_chunks - 1]  # only summing up is left, which any chunk does when it finds all of them stored
        for number in numbers:
            if workflow_id(job_id, number) not in kept_ids:
                _enqueue(run_chunk, job_id, number)


def _enqueue(run_chunk: Callable[[str, int], None], job_id: str, number: int) -> None:
    # A first chunk goes ahead of the others, so that a small job waits for one chunk at most.
    with SetWorkflowID(workflow_id(job_id, number)), SetEnqueueOptions(priority=1 if number == 0 else 2):
        DBOS.enqueue_workflow(QUEUE, run_chunk, job_id, number)


def _give_up(runner: Runner, workflow: WorkflowStatus) -> None:
    job_id = job_of(workflow.workflow_id)
    if workflow.status == "MAX_RECOVERY_ATTEMPTS_EXCEEDED":
        detail = (
            f"A part of the analysis was started {MAX_STARTS} times, and each time its worker died. "
            "The usual cause is too little memory."
        )
        runner.fail(job_id, "worker_died", detail)
    else:
        runner.fail(job_id, "internal_error", f"The engine ended a part of the analysis as {workflow.status}.")
