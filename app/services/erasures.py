"""Erase a participant from a study, for good."""

import logging

from sqlalchemy import Connection

from app.jobs.engine import forget_jobs
from app.services.idempotency import Once
from app.services.scope import Scope, reading
from app.services.studies import lock_latest
from app.storage import analyses, erasures, parts, scorings, studies
from app.storage.columns import new_id, now
from panelscore.errors import NotFoundError, UnavailableError
from panelscore.studies.models.stored import Erasure

_TABLES = ("panel_parts", "study_revisions", "scorings", "analyses", "analysis_chunks")

logger = logging.getLogger(__name__)

list_erasures = reading(erasures.list_erasures)


def erase_expert(scope: Scope, study_id: str, expert_id: str) -> Erasure:
    """Take an expert out of every revision, and delete the scorings and analyses of the revisions that had them.

    Settings can name only the experts of their own revision, so no other scoring or analysis knows of this one.
    """
    job_ids: list[str] = []

    def write(connection: Connection) -> str:
        _, number = lock_latest(connection, scope, study_id)
        changed = set(parts.erase(connection, number, expert_id))
        if not changed:
            raise NotFoundError("No revision of the study has an expert with this id.")
        scoring_ids = scorings.delete_of_revisions(connection, study_id, changed)
        job_ids.extend(analyses.delete_of_revisions(connection, study_id, changed))

        # A new revision, so that nobody's If-Match lets them put back the panel that they read before.
        study, _ = studies.find(connection, scope.workspace, study_id, None)
        erasure = Erasure(
            id=new_id(),
            study_id=study_id,
            revision=study.revision + 1,
            erased_at=now(),
            n_revisions=len(changed),
            n_scorings=len(scoring_ids),
            n_analyses=len(job_ids),
        )
        studies.advance(connection, study_id)
        about = study.model_dump(include={"name", "n_experts", "n_items"})
        parts.write(connection, number, erasure.revision, {}, {}, created_at=erasure.erased_at, **about)
        erasures.add(connection, erasure, [*scoring_ids, *job_ids])
        return erasure.id

    erasure_id = Once(scope, "erase_expert", study_id, expert_id).run(write, study_id)
    forget_jobs(scope.database, job_ids)
    try:
        scope.database.vacuum(*_TABLES)
    except UnavailableError:
        logger.error(
            "An erasure is done, but the database could not be vacuumed.", extra={"fields": {"id": erasure_id}}
        )
    with scope.database.read() as connection:
        return erasures.get(connection, erasure_id)
