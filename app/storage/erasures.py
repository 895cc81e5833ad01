"""The record of erasures, and the ids of the scorings and analyses that went with each. Neither says who it was."""

from collections.abc import Sequence

from sqlalchemy import Column, Connection, ForeignKey, Integer, Table, select

from app.storage.columns import IdType, Timestamp, metadata, owned_table, page
from app.storage.studies import latest_revision, studies
from panelscore.errors import GoneError
from panelscore.models.base import Page
from panelscore.studies.models.stored import Erasure

erasures = owned_table(
    "erasures",
    "study",
    Column("revision", Integer, nullable=False),
    Column("erased_at", Timestamp, nullable=False),
    Column("n_revisions", Integer, nullable=False),
    Column("n_scorings", Integer, nullable=False),
    Column("n_analyses", Integer, nullable=False),
)

erased_results = Table(
    "erased_results",
    metadata,
    Column("id", IdType, primary_key=True),
    Column("erasure_id", IdType, ForeignKey("erasures.id", ondelete="CASCADE"), nullable=False, index=True),
)


def add(connection: Connection, erasure: Erasure, result_ids: Sequence[str]) -> None:
    connection.execute(erasures.insert(), erasure.model_dump())
    if result_ids:
        connection.execute(erased_results.insert().values(erasure_id=erasure.id), [{"id": one} for one in result_ids])


def get(connection: Connection, erasure_ids: Sequence[str]) -> list[Erasure]:
    """Those whose studies still exist."""
    found = (connection.execute(select(erasures).where(erasures.c.id == one)).mappings() for one in erasure_ids)
    return [Erasure.model_validate(dict(row)) for rows in found for row in rows]


def list_erasures(
    connection: Connection, workspace: str, study_id: str, limit: int, cursor: str | None = None
) -> Page[Erasure]:
    latest_revision(connection, workspace, study_id)
    query = select(erasures).where(erasures.c.study_id == study_id)
    return page(connection, query, erasures.c.id, Erasure.model_validate, limit, cursor)


def check_not_erased(connection: Connection, workspace: str, result_id: str, study_id: str | None = None) -> None:
    """For a scoring or an analysis that is not there: raise `GoneError` if an erasure is the reason."""
    query = select(erasures.c.erased_at).join(erased_results).join(studies)
    query = query.where(erased_results.c.id == result_id, studies.c.workspace_id == workspace)
    if moment := connection.scalar(query if study_id is None else query.where(studies.c.id == study_id)):
        raise GoneError(f"This was deleted on {moment:%Y-%m-%d at %H:%M} UTC, when a participant in it was erased.")
