"""Stored studies, their rounds and their scorings."""

from sqlalchemy import Connection

from app.services import own_settings
from app.services.idempotency import Once, lasting
from app.services.revisions import Draft, changed, lock_latest, revise
from app.services.scope import Scope, reading
from app.storage import parts, revisions, scorings, studies
from app.storage.columns import now
from app.storage.parts import OUTLINE, Part
from panelscore.errors import ConflictError, NotFoundError, StaleRevisionError
from panelscore.studies.limits import check_panel
from panelscore.studies.models.panel import Expert, ExpertAnswers, Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.models.stored import Round, Study, StudyChange, StudySummary
from panelscore.studies.results.score_tables import Scoring
from panelscore.studies.scoring import check_ids, score

list_studies = reading(studies.list_studies)
list_revisions = reading(studies.list_revisions)
list_rounds = reading(studies.list_rounds)
get_scoring = reading(scorings.get_scoring)
list_scorings = reading(scorings.list_scorings)


def create_study(scope: Scope, panel: Panel) -> StudySummary:
    check_panel(panel, scope.config)
    texts = parts.split(panel)

    def write(connection: Connection) -> str:
        study_id, number = studies.add_study(connection, scope.workspace, moment := now())
        heading = {"round": 1, "name": panel.name, "n_experts": len(panel.experts), "n_items": len(panel.items)}
        parts.write(connection, number, 1, {}, texts, {})
        revisions.add_heading(connection, number, 1, moment, **heading)
        revisions.log(connection, number, 1, moment, {})
        return study_id

    return get_summary(scope, Once(scope, "create_study", panel).run(write), 1)


def get_summary(scope: Scope, study_id: str, revision: int | None = None, round: int | None = None) -> StudySummary:
    with scope.database.read() as connection:
        return studies.find_round(connection, scope.workspace, study_id, revision, round)[0]


def get_study(scope: Scope, study_id: str, revision: int | None = None, round: int | None = None) -> Study:
    """The study at a revision, by default the latest. With `round`, it has the answers as that round ended."""
    summary, settings, found = _read(scope, study_id, revision, round)
    return Study.model_construct(**dict(summary), settings=own_settings.parse(settings), panel=parts.as_panel(found))


def study_json(scope: Scope, study_id: str, revision: int | None = None, round: int | None = None) -> bytes:
    """A `Study` as JSON, pasted from the stored text in a fraction of the time and memory that the model takes."""
    summary, settings, found = _read(scope, study_id, revision, round)
    start = summary.model_dump_json().encode()[:-1]
    return b'%b,"settings":%b,"panel":%b}' % (start, settings.encode(), parts.as_json(found))


def _read(
    scope: Scope, study_id: str, revision: int | None, round: int | None
) -> tuple[StudySummary, str, dict[str, Part]]:
    with scope.database.read() as connection:
        summary, number, answered = studies.find_round(connection, scope.workspace, study_id, revision, round)
        found = parts.read(connection, number, answered)
        if answered != summary.revision:
            found = parts.with_outline(found, parts.read(connection, number, summary.revision, [])[OUTLINE])
        return summary, revisions.read_settings(connection, number, summary.revision), found


def replace_study(scope: Scope, study_id: str, panel: Panel) -> StudySummary:
    texts = {expert.id: expert.model_dump_json() for expert in panel.experts}

    def change(draft: Draft) -> None:
        draft.outline, draft.experts = panel, texts

    return revise(scope, study_id, Once(scope, "replace_study", study_id, panel), None, change)


def change_study(scope: Scope, study_id: str, sent: StudyChange) -> StudySummary:
    """Set those of the name, the description and the settings that were sent."""
    settings = sent.settings if sent.settings and sent.settings.model_fields_set else None

    def change(draft: Draft) -> None:
        draft.outline = draft.outline.model_copy(update=sent.model_dump(exclude_unset=True, exclude={"settings"}))
        if settings:
            check_ids(draft.outline.model_copy(update={"experts": [Expert(id=e) for e in draft.experts]}), settings)
        if "settings" in sent.model_fields_set:
            draft.settings = own_settings.as_text(settings)

    once = Once(scope, "change_study", study_id, sent.model_dump(exclude_unset=True))
    return revise(scope, study_id, once, own_settings.named_experts(settings) if settings else [], change)


def put_expert(
    scope: Scope, study_id: str, expert_id: str, answers: ExpertAnswers, *, only_new: bool = False
) -> StudySummary:
    """Add an expert at the end, or, unless `only_new`, replace the one with this id in place."""
    expert = Expert.model_construct(id=expert_id, **dict(answers))

    def change(draft: Draft) -> None:
        if only_new and draft.experts:
            raise StaleRevisionError("The study already has this expert.")
        changed(draft.outline, lambda location: location[2:], experts=[expert])
        draft.experts[expert_id], draft.sent_experts = expert.model_dump_json(), [expert]

    return revise(scope, study_id, Once(scope, "put_expert", study_id, expert), [expert_id], change)


def delete_expert(scope: Scope, study_id: str, expert_id: str) -> StudySummary:
    def change(draft: Draft) -> None:
        if not draft.experts.pop(expert_id, None):
            raise NotFoundError(f"The study has no expert {expert_id}.")

    return revise(scope, study_id, Once(scope, "delete_expert", study_id, expert_id), [expert_id], change)


def start_round(scope: Scope, study_id: str) -> Round:
    """End the round and start the next. Answers stand until they are changed."""

    def change(draft: Draft) -> None:
        draft.round += 1

    study = revise(scope, study_id, Once(scope, "start_round", study_id), [], change)
    started = {"started_at": study.updated_at, "first_revision": study.revision}
    return Round(round=study.round, **started, ended_at=None, last_revision=None)


def delete_study(scope: Scope, study_id: str) -> None:
    """Delete the study with its revisions, scorings and analyses."""
    with scope.deleting(study_id) as connection:
        lock_latest(connection, scope, study_id)
        studies.delete_study(connection, scope.workspace, study_id)


def study_to_work_on(scope: Scope, once: Once, study_id: str, revision: int | None, round: int | None = None) -> Study:
    """For a scoring or an analysis, whose `nuance` is the names of the settings that it was sent."""
    study = get_study(scope, study_id, revision, round)
    scope.check_revision("study", study.revision)
    if study.settings:  # a default that is spelt out then differs from one that is left out
        once.heed_nuance()
    return study


def lock_as_read(connection: Connection, scope: Scope, study: StudySummary) -> None:
    """Before storing what was made from a revision: lock the study, and make sure that nobody was erased since."""
    studies.latest_revision(connection, scope.workspace, study.id, lock=True)
    as_now, *_ = studies.find_round(connection, scope.workspace, study.id, study.revision, study.round)
    if as_now.n_experts != study.n_experts:
        raise ConflictError("A participant was erased from the study meanwhile. Repeat the request.")


def create_scoring(
    scope: Scope, study_id: str, settings: Settings, revision: int | None = None, round: int | None = None
) -> Scoring:
    """Score a revision, by default the latest, and keep the result. No lock is held while it is computed."""
    request = study_id, revision, lasting(settings), *([round] if round else [])
    once = Once(scope, "create_scoring", *request, nuance=sorted(settings.model_fields_set))
    if earlier := once.earlier():
        return get_scoring(scope, study_id, earlier)
    study = study_to_work_on(scope, once, study_id, revision, round)
    settings = own_settings.settings_for(study, settings)
    result = score(study.panel, settings.model_copy(update={"detail": True}), scope.config)
    result.settings = settings

    def write(connection: Connection) -> str:
        lock_as_read(connection, scope, study)
        return scorings.add_scoring(connection, study, result)

    return get_scoring(scope, study_id, once.run(write, study_id))
