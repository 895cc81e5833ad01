"""Stored scorings. A row is written once and never changed."""

from collections.abc import Container, Sequence

from pydantic_core import from_json, to_json
from sqlalchemy import Column, Connection, Integer, RowMapping, Text, select

from app.storage.columns import Timestamp, delete_by_revision, new_id, now, owned_table, page
from app.storage.erasures import check_not_erased
from app.storage.studies import latest_revision
from panelscore.errors import NotFoundError
from panelscore.models.base import Page
from panelscore.studies.models.stored import Round, ScoringSummary, StudySummary
from panelscore.studies.results.score_tables import Result, Scoring

scorings = owned_table(
    "scorings",
    "study",
    Column("revision", Integer, nullable=False),
    Column("created_at", Timestamp, nullable=False),
    Column("engine_version", Text, nullable=False),
    Column("settings", Text, nullable=False),
    Column("result", Text, nullable=False),
    # Kept whether or not it was asked for, so that a report never recomputes a scoring with a later engine.
    Column("detail", Text, nullable=False),
    Column("round", Integer, nullable=False, server_default="1"),
)

_SUMMARY = select(*scorings.c["id", "study_id", "revision", "round", "created_at", "engine_version", "settings"])


def add_scoring(connection: Connection, study: StudySummary, result: Result) -> str:
    """Store a result that has its per-item detail."""
    scoring_id = new_id()
    connection.execute(
        scorings.insert().values(
            id=scoring_id,
            study_id=study.id,
            revision=study.revision,
            round=study.round,
            created_at=now(),
            engine_version=result.engine_version,
            settings=result.settings.model_dump_json(),
            result=result.model_dump_json(exclude={"engine_version", "settings", "items"}),
            detail=to_json(result.items).decode(),
        )
    )
    return scoring_id


def get_scoring(
    connection: Connection,
    workspace: str,
    study_id: str,
    scoring_id: str,
    detail: bool | None = None,
    expert: str | None = None,
) -> Scoring:
    """A scoring, with its per-item detail if `detail` is true, or is None and its settings asked for it.

    With `expert`, the detail has no other expert's answers, which in a crowd take most of the time.
    """
    latest_revision(connection, workspace, study_id)
    query = select(scorings).where(scorings.c.study_id == study_id, scorings.c.id == scoring_id)
    row = connection.execute(query).mappings().first()
    if row is None:
        check_not_erased(connection, workspace, scoring_id, study_id)
        raise NotFoundError("The study has no such scoring.")
    settings = from_json(row["settings"])
    items = from_json(row["detail"]) if (settings["detail"] if detail is None else detail) else None
    for item in items if items and expert else ():
        item["experts"] = {who: scores for who, scores in item["experts"].items() if who == expert}
    return Scoring.model_validate({**row, **from_json(row["result"]), "settings": settings, "items": items})


def delete_of_revisions(
    connection: Connection, study_id: str, revisions: Container[int], rounds: Sequence[Round]
) -> list[str]:
    """Also those of a round that ended with one of these revisions, and was scored later."""
    owned = scorings.c.study_id == study_id
    ids = delete_by_revision(connection, scorings, owned, revisions)
    for each in rounds:
        if each.last_revision in revisions:
            later = (scorings.c.round == each.round) & (scorings.c.revision > each.last_revision)
            ids += connection.scalars(scorings.delete().where(owned, later).returning(scorings.c.id))
    return ids


def list_scorings(
    connection: Connection, workspace: str, study_id: str, limit: int, cursor: str | None = None
) -> Page[ScoringSummary]:
    latest_revision(connection, workspace, study_id)
    return page(connection, _SUMMARY.where(scorings.c.study_id == study_id), scorings.c.id, _summary, limit, cursor)


def _summary(row: RowMapping) -> ScoringSummary:
    return ScoringSummary.model_validate({**row, "settings": from_json(row["settings"])})
