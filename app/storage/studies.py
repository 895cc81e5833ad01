"""Studies, and the lists of them, of their revisions and of their rounds."""

import secrets
from datetime import datetime
from itertools import islice

from pydantic_core import from_json, to_json
from sqlalchemy import Column, ColumnElement, Connection, Integer, exists, select

from app.storage import parts
from app.storage.columns import Timestamp, check_cursor, insert_if_absent, new_id, owned_table, page
from app.storage.revisions import changes, headings, in_force, rounds, settings
from panelscore.errors import NotFoundError
from panelscore.models.base import Page
from panelscore.studies.models.stored import RevisionSummary, Round, StudySummary

studies = owned_table(
    "studies",
    "workspace",
    Column("revision", Integer, nullable=False),
    Column("created_at", Timestamp, nullable=False),
    # Revisions and parts refer to this, since the id and its index would take more room than an answer does.
    Column("number", Integer, nullable=False, unique=True),
    Column("updated_at", Timestamp, nullable=False),
)

_HEADING = headings.c["round", "name", "n_experts", "n_items"]
_LATEST = select(studies, *_HEADING).join_from(
    studies, headings, in_force(headings, studies.c.number, studies.c.revision)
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


def add_study(connection: Connection, workspace: str, moment: datetime) -> tuple[str, int]:
    """The id and number of a new study, whose first revision this transaction must write."""
    values = {"workspace_id": workspace, "revision": 1, "created_at": moment, "updated_at": moment}
    while True:
        study_id, number = new_id(), secrets.randbits(31)
        if insert_if_absent(connection, studies, id=study_id, number=number, **values):
            return study_id, number


def advance(connection: Connection, study_id: str, revision: int, moment: datetime) -> None:
    """Go on to a revision, which this transaction must write."""
    connection.execute(studies.update().where(studies.c.id == study_id).values(revision=revision, updated_at=moment))


def find(connection: Connection, workspace: str, study_id: str, revision: int | None) -> tuple[StudySummary, int]:
    """The study at a revision, by default the latest, and its number."""
    row = connection.execute(_LATEST.where(_owned(workspace, study_id))).mappings().first()
    if row is None:
        raise NotFoundError("There is no such study.")
    study, number = dict(row), row["number"]
    if revision is not None and revision != row["revision"]:
        if revision > row["revision"]:
            raise NotFoundError(f"The study has no revision {revision}; its latest is {row['revision']}.")
        made = select(changes.c.created_at).where(changes.c.study == number, changes.c.revision == revision).limit(1)
        then = select(*_HEADING, made.label("updated_at")).where(in_force(headings, number, revision))
        study |= {**connection.execute(then).mappings().one(), "revision": revision}
    return StudySummary.model_validate(study), number


def find_round(
    connection: Connection, workspace: str, study_id: str, revision: int | None, round: int | None
) -> tuple[StudySummary, int, int]:
    """As `find`, but with the experts of a round, by default the latest. Last comes the revision that has them."""
    study, number = find(connection, workspace, study_id, revision)
    if round is None or round == study.round:
        return study, number, study.revision
    if round > study.round:
        raise NotFoundError(f"The study has no round {round}; its latest is {study.round}.")
    end = rounds(connection, number)[round].first_revision - 1
    n_experts = connection.scalar(select(headings.c.n_experts).where(in_force(headings, number, end)))
    return study.model_copy(update={"round": round, "n_experts": n_experts}), number, end


def list_studies(
    connection: Connection, workspace: str, limit: int, cursor: str | None = None, expert: str | None = None
) -> Page[StudySummary]:
    """With `expert`, only the studies whose latest revision has an answer of theirs."""
    query = _LATEST.where(studies.c.workspace_id == workspace)
    if expert is not None:
        joined = page(connection, query.where(_ever_had(expert)), studies.c.id, dict, None, cursor).items
        ids = (study["id"] for study in joined if _has_answered(connection, study["number"], study["revision"], expert))
        query = query.where(studies.c.id.in_(list(islice(ids, limit + 1))))
    return page(connection, query, studies.c.id, StudySummary.model_validate, limit, cursor)


def _ever_had(expert: str) -> ColumnElement[bool]:
    return exists().where(parts.parts.c.study == studies.c.number, parts.parts.c.expert_id == expert)


def _has_answered(connection: Connection, number: int, revision: int, expert: str) -> bool:
    part = parts.read(connection, number, revision, [expert]).get(expert)
    return part is not None and any(answer is not None for answer in from_json(part.text)["assessments"].values())


def lock_naming(connection: Connection, workspace: str, expert: str) -> list[str]:
    """Lock, in order, the studies that ever had this expert or whose settings hold such a text. Returns their ids."""
    mention = settings.c.content.contains(to_json(expert).decode(), autoescape=True)
    either = _ever_had(expert) | exists().where(settings.c.study == studies.c.number, mention)
    query = select(studies.c.id).where(studies.c.workspace_id == workspace, either).order_by(studies.c.id)
    return list(connection.scalars(query.with_for_update()))


def list_revisions(
    connection: Connection, workspace: str, study_id: str, limit: int, cursor: str | None = None
) -> Page[RevisionSummary]:
    _, number = find(connection, workspace, study_id, None)
    made = select(*changes.c["revision", "created_at"]).where(changes.c.study == number).distinct().subquery()
    query = select(made, *_HEADING).join_from(made, headings, in_force(headings, number, made.c.revision))
    return page(connection, query, made.c.revision, RevisionSummary.model_validate, limit, cursor)


def list_rounds(
    connection: Connection, workspace: str, study_id: str, limit: int, cursor: str | None = None
) -> Page[Round]:
    _, number = find(connection, workspace, study_id, None)
    if cursor is not None:
        check_cursor(cursor, "[0-9]{1,9}")
    left = rounds(connection, number)[int(cursor or 0) :]
    return Page(items=left[:limit], next_cursor=str(left[limit - 1].round) if len(left) > limit else None)


def delete_study(connection: Connection, workspace: str, study_id: str) -> None:
    """Delete the study and, by cascade, everything that refers to it."""
    connection.execute(studies.delete().where(_owned(workspace, study_id)))
