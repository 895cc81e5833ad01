"""The engine, DBOS. Each chunk is one of its workflows, which holds a job's id and a number and nothing else.

All that goes past DBOS's public interface is here, and is why pyproject.toml pins its version: its private migrations,
one deletion, the name of one table, and the words of two log messages. Functions import it when they are called, since
that is slow and a process that answers requests seldom needs it.
"""

import logging
import re
import time
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, Any

from sqlalchemy import exc, inspect

from app.storage.database import Database
from panelscore.errors import UnavailableError

if TYPE_CHECKING:
    from dbos import WorkflowStatus

# The engine finds what an earlier release enqueued by these, and by the two arguments. None of them may change.
_APPLICATION, QUEUE, WORKFLOW, _SCHEMA = "panelscore", "chunks", "run_chunk", "dbos"
# It recovers a workflow only under the version that began it. Ours has no steps to replay, so one serves all releases.
_APPLICATION_VERSION = "1"
_MIGRATION_LOCK = int.from_bytes(b"panelsdb")

logger = logging.getLogger(__name__)


def workflow_id(job_id: str, number: int) -> str:
    return f"{job_id}-{number}"


def job_of(workflow: str) -> str:
    return workflow.partition("-")[0]


def set_up(database: Database, worker_id: str) -> None:
    """Make the engine's tables, and this process's engine, which is then ready for `DBOS.launch`."""
    from dbos import DBOS, error

    def is_news(record: logging.LogRecord) -> bool:
        """The engine complains of workflows that are deleted before they end, as a finished or deleted job's are."""
        was_deleted = record.exc_info and isinstance(record.exc_info[1], error.DBOSNonExistentWorkflowError)
        return not was_deleted and not re.search("outcome was not recorded|status not found", record.getMessage())

    _migrate(database)
    config = {"name": _APPLICATION, "application_version": _APPLICATION_VERSION, "executor_id": worker_id}
    quiet = {"run_migrations": False, "use_listen_notify": False, "log_level": "WARNING"}
    DBOS(config=_connection(database) | config | quiet)
    # The engine has just given its logger a plain-text handler of its own.
    DBOS.logger.handlers.clear()
    DBOS.logger.propagate = True
    DBOS.logger.addFilter(is_news)


def _migrate(database: Database) -> None:
    """On Postgres, `DBOS.migrate` takes a session's lock, which a pooler would keep. So its steps run under ours."""
    from dbos import DBOS, _migration

    if database.is_sqlite:
        DBOS.migrate(database.url.render_as_string())
        return
    while _migration.should_migrate(database.engine, _SCHEMA, use_listen_notify=False):
        with database.connect() as connection:
            # Neither waiting for the lock nor binding its number: each holds a snapshot, which new indexes wait for.
            attempt = f"SELECT pg_try_advisory_xact_lock({_MIGRATION_LOCK})"
            if connection.execution_options(idle_seconds=60).exec_driver_sql(attempt).scalar():
                _migration.ensure_dbos_schema(database.engine, _SCHEMA)
                _migration.run_dbos_migrations(database.engine, _SCHEMA, use_listen_notify=False)
                return
        time.sleep(0.2)


def _connection(database: Database) -> Any:
    """On SQLite the engine begins transactions in its own way. On Postgres it shares our pool and its bounds."""
    if database.is_sqlite:
        return {"system_database_url": database.url.render_as_string(), "system_database_engine": None}
    # This URL only tells the kind of database. The engine would refuse some of the forms that libpq takes.
    return {"system_database_url": "postgresql://unused/unused", "system_database_engine": database.engine}


def forget_jobs(database: Database, job_ids: Collection[str]) -> None:
    """Take deleted jobs out of the engine's tables, also when no worker runs."""
    if job_ids:
        _delete_workflows(database, lambda workflow: job_of(workflow.workflow_id) in job_ids)


def hand_back(database: Database, worker_id: str) -> None:
    """Drop the chunk of a worker that was told to stop. It is then enqueued anew, so the stop counts as no death."""
    _delete_workflows(database, lambda workflow: workflow.status == "PENDING" and workflow.executor_id == worker_id)


def _delete_workflows(database: Database, is_chosen: Callable[["WorkflowStatus"], bool]) -> None:
    try:
        with database.read() as connection:
            if not inspect(connection).has_table("workflow_status", schema=None if database.is_sqlite else _SCHEMA):
                return
        from dbos import DBOSClient

        client = DBOSClient(**_connection(database), application_name=_APPLICATION, retry_connection_errors=False)
        try:
            # Only workflows under way are kept, so the list is short.
            known = client.list_workflows(load_input=False, load_output=False)
            if chosen := [workflow.workflow_id for workflow in known if is_chosen(workflow)]:
                with client._sys_db.engine.begin() as connection:  # in its own, it would wait for SQLite without end
                    client._sys_db.delete_workflows(chosen, conn=connection)
        finally:
            client.destroy()
    except (UnavailableError, exc.SQLAlchemyError):
        logger.warning("Entries are left in the engine's tables for a worker to remove.", exc_info=True)
