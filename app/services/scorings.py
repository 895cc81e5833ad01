"""Stored scorings of a study."""

from sqlalchemy import Connection

from app.services.idempotency import Once, lasting
from app.services.scope import Scope, reading
from app.services.studies import get_study, lock_as_read
from app.storage import scorings
from panelscore.studies.models.settings import Settings
from panelscore.studies.results.score_tables import Scoring
from panelscore.studies.scoring import score

get_scoring = reading(scorings.get_scoring)
list_scorings = reading(scorings.list_scorings)


def create_scoring(scope: Scope, study_id: str, settings: Settings, revision: int | None = None) -> Scoring:
    """Score a revision, by default the latest, and keep the result. No lock is held while it is computed."""
    once = Once(scope, "create_scoring", study_id, revision, lasting(settings))
    if earlier := once.earlier():
        return get_scoring(scope, study_id, earlier)
    study = get_study(scope, study_id, revision)
    scope.check_revision("study", study.revision)
    result = score(study.panel, settings.model_copy(update={"detail": True}), scope.config)
    result.settings = settings

    def write(connection: Connection) -> str:
        lock_as_read(connection, scope, study)
        return scorings.add_scoring(connection, study_id, study.revision, result)

    return get_scoring(scope, study_id, once.run(write, study_id))
