"""Stored studies and their scorings."""

from typing import Annotated, Any

from fastapi import Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from app.api.dependencies import (
    CallerScope,
    ChangingScope,
    CreatingScope,
    Cursor,
    ExpertFilter,
    Limit,
    MatchingScope,
    Revision,
    RoundNumber,
    ScoringId,
    StudyId,
)
from app.api.headers import Minimal, OnlyNew, etag, is_cached, minimal_answer, not_modified, prefers_minimal
from app.api.routing import light, light_if, make_router
from app.services import answers, erasures, own_settings, studies
from app.services.scope import Scope
from panelscore.models.base import Id, Page
from panelscore.studies.models.panel import ExpertAnswers, Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.models.stored import (
    Erasure,
    ErasureRequest,
    Realizations,
    RevisionSummary,
    ScoringSummary,
    Study,
    StudyChange,
    StudySummary,
)
from panelscore.studies.results.score_tables import Scoring
from panelscore.studies.scoring import is_quick

router = make_router("Studies", prefix="/v1/studies")

ExpertId = Annotated[Id, Path(description="The expert's `id`, percent-encoded.", examples=["C"])]


# The most answers of a study that the serving process parses, and of one whose stored text it only passes on.
PARSED_ANSWERS, _PASTED_ANSWERS = 500, 25_000
# How the routes that make a new revision are declared.
_REVISES: dict[str, Any] = {"response_model": Study, "responses": {204: {"description": "`Prefer: return=minimal`"}}}
MAY_BE_CLOSED = _REVISES | {"responses": _REVISES["responses"] | {409: {}}}
# The `responses` of a route that works on a revision and then stores the result.
MAY_MEET_ERASURE: dict[int | str, dict[str, Any]] = {409: {}, 410: {}}


async def summary_of(request: Request) -> StudySummary:
    return await run_in_threadpool(studies.get_summary, request.scope["caller"], request.path_params["study_id"])


async def is_small(request: Request, _body: object) -> bool:
    study = await summary_of(request)
    return study.n_experts * study.n_items <= PARSED_ANSWERS


async def is_quick_to_send(request: Request, _body: object) -> bool:
    """An answer that came singly is an edit, and takes several times as long to read as one in a part."""
    if request.method != "GET" and await prefers_minimal(request):
        return True
    study = await summary_of(request)
    return study.n_experts * study.n_items + 5 * study.revision <= _PASTED_ANSWERS


async def _is_quick_to_score(request: Request, settings: Settings | None) -> bool:
    if request.query_params or not await is_small(request, None):
        return False
    study = await run_in_threadpool(studies.get_study, request.scope["caller"], request.path_params["study_id"])
    settings = own_settings.settings_for(study, settings or Settings())
    return is_quick(study.panel, settings.model_copy(update={"detail": True}))


def headers_of_new(study: StudySummary) -> dict[str, str]:
    return {"Location": f"/v1/studies/{study.id}", **etag(study.revision)}


def _erased_since(scope: Scope, study: StudySummary) -> bool:
    """An erasure is the one thing that changes an earlier revision."""
    page = erasures.list_erasures(scope, study.id, 1000)
    return page.next_cursor is not None or any(erasure.revision > study.revision for erasure in page.items)


def answer_with(scope: Scope, study: StudySummary, minimal: bool = False, *, new: bool = False) -> Response:
    status, headers = (201, headers_of_new(study)) if new else (200, etag(study.revision))
    if minimal:
        return minimal_answer(status, headers)
    return Response(
        studies.study_json(scope, study.id, study.revision, study.round), status, headers, "application/json"
    )


@router.post("", status_code=201, response_model=Study)
@light
def create_study(panel: Panel, scope: CreatingScope, minimal: Minimal) -> Response:
    """Store a panel as revision 1 of a new study. Experts and realizations can follow later."""
    return answer_with(scope, studies.create_study(scope, panel), minimal, new=True)


@router.get("")
@light
def list_studies(
    scope: CallerScope, limit: Limit = 100, cursor: Cursor = None, expert: ExpertFilter = None
) -> Page[StudySummary]:
    """The workspace's studies, oldest first."""
    return studies.list_studies(scope, limit, cursor, expert)


@router.get("/{study_id}", response_model=Study)
@light_if(is_quick_to_send)
def get_study(
    study_id: StudyId, scope: CallerScope, request: Request, revision: Revision = None, round: RoundNumber = None
) -> Response:
    """The study with its panel: now, at an earlier revision, or with the answers of an earlier round."""
    study = studies.get_summary(scope, study_id, revision, round)
    if is_cached(request, study.revision) and not (revision and _erased_since(scope, study)):
        return not_modified(study.revision)
    return answer_with(scope, study)


@router.patch("/{study_id}", **_REVISES)
@light_if(is_quick_to_send)
def change_study(study_id: StudyId, body: StudyChange, scope: ChangingScope, minimal: Minimal) -> Response:
    """Change the study's name, its description or its own settings, as a new revision."""
    return answer_with(scope, studies.change_study(scope, study_id, body), minimal)


@router.put("/{study_id}", **MAY_BE_CLOSED)
@light_if(is_small)
def replace_study(study_id: StudyId, panel: Panel, scope: ChangingScope, minimal: Minimal) -> Response:
    """Replace the whole panel, as a new revision. Send `If-Match` so as not to undo somebody else's change."""
    return answer_with(scope, studies.replace_study(scope, study_id, panel), minimal)


@router.delete("/{study_id}", status_code=204)
@light
def delete_study(study_id: StudyId, scope: MatchingScope) -> None:
    """Delete the study for good, with all its revisions, scorings and analyses."""
    studies.delete_study(scope, study_id)


@router.put("/{study_id}/experts/{expert_id:path}", **MAY_BE_CLOSED)
@light_if(is_quick_to_send)
def put_expert(
    study_id: StudyId,
    expert_id: ExpertId,
    body: ExpertAnswers,
    scope: ChangingScope,
    only_new: OnlyNew,
    minimal: Minimal,
) -> Response:
    """Add one expert, or replace all of that expert's answers, as a new revision.

    Different experts can be sent at the same time without `If-Match`; none is lost.
    """
    return answer_with(scope, studies.put_expert(scope, study_id, expert_id, body, only_new=only_new), minimal)


@router.delete("/{study_id}/experts/{expert_id:path}", **_REVISES)
@light_if(is_quick_to_send)
def delete_expert(study_id: StudyId, expert_id: ExpertId, scope: ChangingScope, minimal: Minimal) -> Response:
    """Take one expert out, as a new revision. Earlier revisions and scorings keep the expert: see erasures."""
    return answer_with(scope, studies.delete_expert(scope, study_id, expert_id), minimal)


@router.patch("/{study_id}/realizations", **_REVISES)
@light_if(is_quick_to_send)
def set_realizations(study_id: StudyId, body: Realizations, scope: ChangingScope, minimal: Minimal) -> Response:
    """Set or clear the true values of some items, as a new revision."""
    return answer_with(scope, answers.set_realizations(scope, study_id, body.realizations), minimal)


@router.get("/{study_id}/revisions")
@light
def list_revisions(
    study_id: StudyId, scope: CallerScope, limit: Limit = 100, cursor: Cursor = None
) -> Page[RevisionSummary]:
    """The study's revisions, oldest first. Read one with the study's `revision` parameter."""
    return studies.list_revisions(scope, study_id, limit, cursor)


@router.post("/{study_id}/erasures", status_code=201)
@light  # it waits on the database, and must not be stopped halfway when its caller leaves
def erase_expert(study_id: StudyId, body: ErasureRequest, scope: ChangingScope, response: Response) -> Erasure:
    """Take a participant's name and answers out of every revision, for good. This cannot be undone.

    The scorings and analyses of the revisions that had them are deleted, and their addresses give 410 from then on.
    What stays is a record that something was erased, and when. The study gets a new revision.
    """
    erasure = erasures.erase_expert(scope, study_id, body.expert_id)
    response.headers.update(etag(erasure.revision))
    return erasure


@router.get("/{study_id}/erasures")
@light
def list_erasures(study_id: StudyId, scope: CallerScope, limit: Limit = 100, cursor: Cursor = None) -> Page[Erasure]:
    """The records of the study's erasures, oldest first. They do not say who was erased."""
    return erasures.list_erasures(scope, study_id, limit, cursor)


@router.post("/{study_id}/scorings", status_code=201, response_model=Scoring, responses=MAY_MEET_ERASURE)
@light_if(_is_quick_to_score)
def create_scoring(
    study_id: StudyId,
    scope: ChangingScope,
    minimal: Minimal,
    settings: Settings | None = None,
    revision: Revision = None,
    round: RoundNumber = None,
) -> Response:
    """Score the study and keep the result, with its revision, settings and engine version. It never changes.

    If it is sent no settings but `detail` or `seed`, it uses the study's own.
    """
    scoring = studies.create_scoring(scope, study_id, settings or Settings(), revision, round)
    headers = {"Location": f"/v1/studies/{scoring.study_id}/scorings/{scoring.id}"}
    if minimal:
        return minimal_answer(201, headers)
    return Response(scoring.model_dump_json(), 201, headers, "application/json")


@router.get("/{study_id}/scorings")
@light
def list_scorings(
    study_id: StudyId, scope: CallerScope, limit: Limit = 100, cursor: Cursor = None
) -> Page[ScoringSummary]:
    """The study's scorings, oldest first."""
    return studies.list_scorings(scope, study_id, limit, cursor)


@router.get("/{study_id}/scorings/{scoring_id}")
def get_scoring(
    study_id: StudyId,
    scoring_id: ScoringId,
    scope: CallerScope,
    detail: Annotated[
        bool | None, Query(description="Give or omit the per-item detail. By default as the settings asked.")
    ] = None,
) -> Scoring:
    """A stored scoring, as it was computed."""
    return studies.get_scoring(scope, study_id, scoring_id, detail)
