"""Erase a participant from a study, or from all of a workspace, for good."""

import logging
from collections.abc import Callable

from sqlalchemy import Connection

from app.jobs.engine import forget_jobs
from app.services import own_settings
from app.services.idempotency import Once
from app.services.revisions import lock_latest
from app.services.scope import Scope, reading
from app.storage import analyses, erasures, idempotency, parts, revisions, scorings, studies
from app.storage.columns import new_id, now
from panelscore.errors import NotFoundError, UnavailableError
from panelscore.studies.models.stored import Erasure

_TABLES = ("panel_parts", "study_changes", "study_settings", "scorings", "analyses", "analysis_chunks")

logger = logging.getLogger(__name__)

list_erasures = reading(erasures.list_erasures)


def erase_expert(scope: Scope, study_id: str, expert_id: str) -> Erasure:
    def write(connection: Connection, job_ids: list[str]) -> str:
        if not (erasure_id := _erase(connection, scope, study_id, expert_id, job_ids)):
            raise NotFoundError("No revision of the study has an expert with this id.")
        return erasure_id

    if not (made := _run(scope, Once(scope, "erase_expert", study_id, expert_id), write, study_id)):
        raise NotFoundError("There is no such study.")
    return made[0]


def erase_everywhere(scope: Scope, expert_id: str) -> list[Erasure]:
    """In one transaction. Studies are locked in the order of their ids, so that two erasures cannot deadlock."""

    def write(connection: Connection, job_ids: list[str]) -> str:
        found = studies.lock_naming(connection, scope.workspace, expert_id)
        return " ".join(_erase(connection, scope, study_id, expert_id, job_ids) for study_id in found)

    return _run(scope, Once(scope, "erase_everywhere", expert_id), write)


def _run(
    scope: Scope, once: Once, write: Callable[[Connection, list[str]], str], subject: str | None = None
) -> list[Erasure]:
    """`write` gives the ids of its erasures, and adds those of the deleted analyses to a list."""
    job_ids: list[str] = []
    erasure_ids = once.run(lambda connection: write(connection, job_ids), subject).split()
    forget_jobs(scope.database, job_ids)
    try:
        if erasure_ids:
            scope.database.vacuum(*_TABLES)
    except UnavailableError:
        fields = {"id": erasure_ids[0]}
        logger.error("An erasure is done, but the database could not be vacuumed.", extra={"fields": fields})
    with scope.database.read() as connection:
        return erasures.get(connection, erasure_ids)


def _erase(connection: Connection, scope: Scope, study_id: str, expert_id: str, job_ids: list[str]) -> str:
    """Take an expert out of every revision and its settings, and delete the scorings and analyses that had them.

    What those store of their settings names only their own experts, so no other knows of this one.
    Returns the erasure's id, which is empty if the study knows nothing of the expert.
    """

    def forget(stored: str) -> str:
        settings = own_settings.parse(stored)
        is_named = settings and expert_id in own_settings.named_experts(settings)
        return own_settings.as_text(own_settings.without(settings, [expert_id])) if settings and is_named else stored

    study, number = lock_latest(connection, scope, study_id)
    having, changing = parts.erase(connection, number, study.revision, expert_id)
    if not revisions.rewrite_settings(connection, number, forget) and not having:
        return ""
    idempotency.let_expire(connection, number, changing)
    scoring_ids = scorings.delete_of_revisions(connection, study_id, having, revisions.rounds(connection, number))
    job_ids += (analysis_ids := analyses.delete_of_revisions(connection, study_id, having))

    # A new revision, so that nobody's If-Match lets them put back the panel that they read before.
    erasure = Erasure(
        id=new_id(),
        study_id=study_id,
        revision=study.revision + 1,
        erased_at=now(),
        n_revisions=len(having),
        n_scorings=len(scoring_ids),
        n_analyses=len(analysis_ids),
    )
    revisions.log(connection, number, erasure.revision, erasure.erased_at, {})
    studies.advance(connection, study_id, erasure.revision, erasure.erased_at)
    erasures.add(connection, erasure, [*scoring_ids, *analysis_ids])
    return erasure.id
