"""Submit, read, cancel and delete jobs."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from sqlalchemy import Connection

from app.jobs.engine import forget_jobs
from app.services.background.rows import result_rows
from app.services.idempotency import Once
from app.services.scope import Scope
from app.storage import analyses, analysis_chunks, workspaces
from app.storage.analyses import NewJob
from app.storage.columns import now
from panelscore.background import Analysis, AnalysisSummary, Status
from panelscore.errors import ConflictError, NotFoundError, TooManyRequestsError
from panelscore.models.base import Page


def submit(scope: Scope, job: NewJob, once: Once, lock: Callable[[Connection], object]) -> Analysis:
    """Store a job for the workers. `lock` keeps its study or hub from being deleted meanwhile, or raises."""

    def write(connection: Connection) -> str:
        lock(connection)
        waiting, limit = analyses.count_unfinished(connection, scope.workspace), scope.config.max_queued_analyses
        if waiting >= limit:
            what = f"Analyses that are queued or running in this workspace: {waiting:,}"
            raise TooManyRequestsError(what, "max_queued_analyses", limit, "Wait for one to finish, or cancel one.")
        return analyses.add(connection, scope.workspace, job)

    return get_job(scope, once.run(write, job.owner_id))


def get_job(scope: Scope, job_id: str, *, rows: bool = True) -> Analysis:
    """A job, with its result if it has one. With `rows`, that holds as many rows as one answer takes."""
    with scope.database.read() as connection:
        summary, result = analyses.get_summary(connection, scope.workspace, job_id), None
        if summary.status == "succeeded":
            result = analyses.get_result(connection, job_id) | result_rows(connection, job_id, rows)
    return Analysis.model_validate(dict(summary) | {"result": result})


def list_jobs(
    scope: Scope,
    limit: int,
    cursor: str | None = None,
    *,
    owner_id: str | None = None,
    revision: int | None = None,
    status: Status | None = None,
) -> Page[AnalysisSummary]:
    with scope.database.read() as connection:
        return analyses.list_summaries(
            connection, scope.workspace, limit, cursor, owner_id=owner_id, revision=revision, status=status
        )


def cancel_job(scope: Scope, job_id: str) -> Analysis:
    """Stop a job and drop its rows. A chunk that is under way is finished and thrown away."""
    with scope.database.write() as connection:
        status = analyses.get_summary(connection, scope.workspace, job_id, lock=True).status
        if status in ("succeeded", "failed"):
            raise ConflictError(f"The analysis has already {status}.", code="analysis_finished")
        analyses.finish(connection, job_id, "cancelled")
        analysis_chunks.delete(connection, job_id)
    return get_job(scope, job_id)


def delete_job(scope: Scope, job_id: str) -> None:
    with removing_jobs(scope) as remove_jobs, scope.database.write() as connection:
        analyses.get_summary(connection, scope.workspace, job_id, lock=True)
        remove_jobs(connection, job_id)
    scope.database.forget_deleted()


def expire_jobs(scope: Scope, age: timedelta, workspace: str | None = None, *, dry_run: bool = False) -> int:
    """Delete the jobs that ended longer ago than `age`, in one workspace or in all. Returns their number."""
    with scope.database.read() as connection:
        if workspace is not None and not workspaces.exists(connection, workspace):
            raise NotFoundError(f"There is no workspace {workspace}.")
        expired = analyses.ended_before(connection, now() - age, workspace)
    if not dry_run:
        for job_id, its_workspace in expired.items():  # one at a time, so that other writes get their turns
            with scope.database.write() as connection:
                analyses.delete(connection, its_workspace, job_id)
        scope.database.forget_deleted()
    return len(expired)


@contextmanager
def removing_jobs(scope: Scope) -> Iterator[Callable[[Connection, str], None]]:
    """Around the transaction that deletes a study, hub or job; call what it gives with that transaction and the id."""
    removed: list[str] = []
    yield lambda connection, either_id: removed.extend(analyses.delete(connection, scope.workspace, either_id))
    forget_jobs(scope.database, removed)
