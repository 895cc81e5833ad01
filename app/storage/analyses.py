"""Analyses. These rows and their chunks are the whole truth; the engine's tables can be rebuilt from them."""

import json
from collections.abc import Container
from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Any, Literal

from pydantic_core import to_json
from sqlalchemy import Column, ColumnElement, Connection, Double, Index, Integer, RowMapping, String, Text, func, select

from app.storage import analysis_chunks
from app.storage.columns import IdType, Timestamp, delete_by_revision, new_id, now, owned_table, page
from app.storage.erasures import check_not_erased
from app.storage.workspaces import workspaces
from panelscore import __version__
from panelscore.background import UNFINISHED, AnalysisSummary, Failure, Status
from panelscore.errors import NotFoundError
from panelscore.models.base import Page

analyses = owned_table(
    "analyses",
    "workspace",
    Column("owner", String(16), nullable=False),
    Column("owner_id", IdType, nullable=False),
    Column("revision", Integer),
    Column("kind", String(64), nullable=False),
    Column("request", Text, nullable=False),
    Column("plan", Text, nullable=False),
    Column("cost", Double, nullable=False),
    Column("engine_version", Text, nullable=False),
    Column("status", String(16), nullable=False, index=True),
    Column("n_chunks", Integer, nullable=False),
    Column("n_done", Integer, nullable=False),
    Column("created_at", Timestamp, nullable=False),
    Column("started_at", Timestamp),
    Column("finished_at", Timestamp),
    Column("error", Text),
    Column("result", Text),
)
Index(None, analyses.c.owner_id, analyses.c.id)
_columns = analyses.c
_SUMMARY = select(*(column for column in analyses.c if column.name not in ("plan", "result")))
_IS_UNFINISHED = _columns.status.in_(UNFINISHED)
_UNFINISHED = select(_columns.id, _columns.n_chunks).where(_IS_UNFINISHED)


@dataclass(frozen=True)
class Job:
    """An unfinished analysis. `plan` is whatever its kind needs, beside the request, to tell the chunks apart."""

    workspace_id: str
    kind: str
    owner: Literal["study", "hub"]
    owner_id: str
    revision: int | None
    request: dict[str, Any]
    n_chunks: int
    cost: float
    plan: dict[str, Any] = field(default_factory=dict)
    id: str = field(default_factory=new_id)


def add(connection: Connection, job: Job) -> str:
    texts = {"request": to_json(job.request).decode(), "plan": json.dumps(job.plan)}
    state = {"engine_version": __version__, "status": "queued", "n_done": 0, "created_at": now()}
    connection.execute(analyses.insert(), vars(job) | texts | state)
    return job.id


def count_unfinished(connection: Connection, workspace: str) -> int:
    """The count stays true until the transaction ends, as long as whoever adds an analysis asks first."""
    connection.execute(select(workspaces.c.id).where(workspaces.c.id == workspace).with_for_update(key_share=True))
    return connection.execute(select(func.count()).where(_columns.workspace_id == workspace, _IS_UNFINISHED)).one()[0]


def get_summary(connection: Connection, workspace: str, analysis_id: str, *, lock: bool = False) -> AnalysisSummary:
    query = _SUMMARY.where(_columns.id == analysis_id, _columns.workspace_id == workspace)
    row = connection.execute(query.with_for_update() if lock else query).mappings().first()
    if row is None:
        check_not_erased(connection, workspace, analysis_id)
        raise NotFoundError("There is no such analysis.")
    return _summary(row)


def get_result(connection: Connection, analysis_id: str) -> dict[str, Any]:
    """The result of an analysis that has succeeded, without its rows."""
    result = connection.scalar(select(_columns.result).where(_columns.id == analysis_id))
    if result is None:
        raise NotFoundError("There is no such analysis.")
    return json.loads(result)


def result_size(connection: Connection, workspace: str, analysis_id: str) -> tuple[int, int]:
    """The number of a result's rows and the length of the rest, found without reading either. Zeros if it has none."""
    query = select(func.length(_columns.result)).where(_columns.workspace_id == workspace, _columns.id == analysis_id)
    length = connection.scalar(query)
    return (sum(analysis_chunks.sizes(connection, analysis_id).values()), length) if length else (0, 0)


def list_summaries(
    connection: Connection, workspace: str, /, limit: int | None, cursor: str | None = None, **equal_to: object
) -> Page[AnalysisSummary]:
    """A page of the analyses whose columns have the given values. None is any value."""
    filters = (_columns[name] == value for name, value in equal_to.items() if value is not None)
    query = _SUMMARY.where(_columns.workspace_id == workspace, *filters)
    return page(connection, query, _columns.id, _summary, limit, cursor)


def _summary(row: RowMapping) -> AnalysisSummary:
    # Summing up comes after the last chunk, and progress is 1 only when there is a result.
    progress = 1.0 if row["status"] == "succeeded" else row["n_done"] / (row["n_chunks"] + 1)
    return AnalysisSummary.model_validate(
        {
            **row,
            "progress": progress,
            "study_id": row["owner_id"] if row["owner"] == "study" else None,
            "hub_id": row["owner_id"] if row["owner"] == "hub" else None,
            "request": json.loads(row["request"]),
            "estimated_cost": row["cost"],
            "error": row["error"] and json.loads(row["error"]),
        }
    )


def delete(connection: Connection, workspace: str, either_id: str) -> list[str]:
    """Delete the analysis with this id, or all those of the study or hub with this id. Returns their ids."""
    chosen = (_columns.id == either_id) | (_columns.owner_id == either_id)
    statement = analyses.delete().where(_columns.workspace_id == workspace, chosen)
    return list(connection.scalars(statement.returning(_columns.id)))


def delete_of_revisions(connection: Connection, owner_id: str, revisions: Container[int]) -> list[str]:
    return delete_by_revision(connection, analyses, _columns.owner_id == owner_id, revisions)


def ended_before(connection: Connection, moment: datetime, workspace: str | None) -> dict[str, str]:
    """The workspace of each such analysis, by its id."""
    query = select(_columns.id, _columns.workspace_id).where(_columns.finished_at < moment)
    rows = connection.execute(query if workspace is None else query.where(_columns.workspace_id == workspace))
    return {row.id: row.workspace_id for row in rows}


def unfinished(connection: Connection) -> dict[str, int]:
    """The number of chunks of every unfinished analysis, in any workspace, oldest first."""
    return {row.id: row.n_chunks for row in sorted(connection.execute(_UNFINISHED))}


def _open(analysis_id: str) -> ColumnElement[bool]:
    return (_columns.id == analysis_id) & _IS_UNFINISHED


def start(connection: Connection, analysis_id: str) -> Job | None:
    """Mark the analysis as running, unless it is finished or gone.

    What another release has computed of it is dropped, since its rows may differ in order, form or value.
    """
    row = connection.execute(select(analyses).where(_open(analysis_id)).with_for_update()).first()
    if row is None:
        return None
    if row.status == "queued":
        connection.execute(analyses.update().where(_open(analysis_id)).values(status="running", started_at=now()))
    if row.engine_version != __version__:
        analysis_chunks.delete(connection, analysis_id)
        connection.execute(analyses.update().where(_open(analysis_id)).values(engine_version=__version__, n_done=0))
    stored = {**row._asdict(), "request": json.loads(row.request), "plan": json.loads(row.plan)}
    return Job(**{each.name: stored[each.name] for each in fields(Job)})


def lock_unfinished(connection: Connection, analysis_id: str) -> bool:
    """Whether the analysis is unfinished. If so, it stays so until the transaction ends."""
    return connection.scalar(select(_columns.id).where(_open(analysis_id)).with_for_update()) is not None


def count_done(connection: Connection, analysis_id: str, more: int) -> int:
    """Add to the number of chunks that are done, and return it."""
    statement = analyses.update().where(_columns.id == analysis_id).values(n_done=_columns.n_done + more)
    return connection.execute(statement.returning(_columns.n_done)).scalar_one()


def finish(
    connection: Connection, analysis_id: str, status: Status, *, result: str | None = None, error: Failure | None = None
) -> bool:
    """End the analysis, and say whether it was still unfinished."""
    values = {"status": status, "finished_at": now(), "result": result, "error": error and error.model_dump_json()}
    return bool(connection.execute(analyses.update().where(_open(analysis_id)).values(**values)).rowcount)
