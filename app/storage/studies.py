"""Studies, and the lists of them and of their revisions."""

import secrets

from sqlalchemy import Column, ColumnElement, Connection, Integer, select

from app.storage.columns import Timestamp, insert_if_absent, new_id, now, owned_table, page
from app.storage.parts import revisions
from panelscore.errors import NotFoundError
from panelscore.models.base import Page
from panelscore.studies.models.stored import RevisionSummary, StudySummary

studies = owned_table(
    "studies",
    "workspace",
    Column("revision", Integer, nullable=False),
    Column("created_at", Timestamp, nullable=False),
    # Revisions and parts refer to this, since the id and its index would take more room than an answer does.
    Column("number", Integer, nullable=False, unique=True),
)

_ABOUT = revisions.c["revision", "name", "n_experts", "n_items"]
_SUMMARY = select(studies.c.id, studies.c.created_at, revisions.c.created_at.label("updated_at"), *_ABOUT).join(
    revisions
)


def _owned(workspace: str, study_id: str) -> ColumnElement[bool]:
    return (studies.c.id == study_id) & (studies.c.workspace_id == workspace)


def latest_revision(connection: Connection, workspace: str, study_id: str, *, lock: bool = False) -> int:
    """The study's revision. With `lock`, nobody can change or delete the study until the transaction ends."""
    query = select(studies.c.revision).where(_owned(workspace, study_id))
    revision = connection.scalar(query.with_for_update() if lock else query)
    if revision is None:
        raise NotFoundError("There is no such study.")
    return revision


def latest_revisions(connection: Connection, workspace: str) -> dict[str, int]:
    """The revision of each of the workspace's studies, oldest first."""
    query = select(studies.c.id, studies.c.revision).where(studies.c.workspace_id == workspace)
    return {row.id: row.revision for row in sorted(connection.execute(query))}


def add_study(connection: Connection, workspace: str) -> tuple[str, int]:
    """The id and number of a new study, whose first revision this transaction must write."""
    while True:
        study_id, number = new_id(), secrets.randbits(31)
        values = {"id": study_id, "number": number, "workspace_id": workspace, "revision": 1, "created_at": now()}
        if insert_if_absent(connection, studies, **values):
            return study_id, number


def advance(connection: Connection, study_id: str) -> None:
    """Count one more revision, which this transaction must write."""
    connection.execute(studies.update().where(studies.c.id == study_id).values(revision=studies.c.revision + 1))


def find(connection: Connection, workspace: str, study_id: str, revision: int | None) -> tuple[StudySummary, int]:
    """The study at a revision, by default the latest, and its number."""
    wanted = revisions.c.revision == (studies.c.revision if revision is None else revision)
    query = _SUMMARY.add_columns(studies.c.number).where(_owned(workspace, study_id), wanted)
    row = connection.execute(query).mappings().first()
    if row is None:
        latest = latest_revision(connection, workspace, study_id)
        raise NotFoundError(f"The study has no revision {revision}; its latest is {latest}.")
    return StudySummary.model_validate(dict(row)), row["number"]


def list_studies(connection: Connection, workspace: str, limit: int, cursor: str | None = None) -> Page[StudySummary]:
    query = _SUMMARY.where(studies.c.workspace_id == workspace, revisions.c.revision == studies.c.revision)
    return page(connection, query, studies.c.id, StudySummary.model_validate, limit, cursor)


def list_revisions(
    connection: Connection, workspace: str, study_id: str, limit: int, cursor: str | None = None
) -> Page[RevisionSummary]:
    _, number = find(connection, workspace, study_id, None)
    query = select(revisions.c.created_at, *_ABOUT).where(revisions.c.study == number)
    return page(connection, query, revisions.c.revision, RevisionSummary.model_validate, limit, cursor)


def delete_study(connection: Connection, workspace: str, study_id: str) -> None:
    """Delete the study and, by cascade, everything that refers to it."""
    connection.execute(studies.delete().where(_owned(workspace, study_id)))
