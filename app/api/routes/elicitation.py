"""A study that is under way: answers and items one at a time, rounds, and people across studies."""

from typing import Annotated

from fastapi import Query, Request, Response
from pydantic.json_schema import SkipJsonSchema

from app.api.dependencies import CallerScope, ChangingScope, CreatingScope, Cursor, Limit, StudyId
from app.api.headers import Minimal, etag, minimal_answer
from app.api.routes.studies import MAY_BE_CLOSED, PARSED_ANSWERS, answer_with, is_quick_to_send, is_small, summary_of
from app.api.routing import STORES_NOTHING, light, light_if, make_router
from app.services import answers, erasures, reports, studies
from panelscore.models.base import Id, Page
from panelscore.studies.models.items import TERMS
from panelscore.studies.models.stored import (
    AnswerChanges,
    ErasureRequest,
    Erasures,
    ItemChanges,
    NextRound,
    Round,
    StoredAnswer,
    StudySummary,
    TrackRecordRequest,
)
from panelscore.studies.results.score_tables import Result

router = make_router("Elicitation")

# The most experts whose answers the serving process changes in one request.
_PARSED_EXPERTS = 20
# A client from openapi-python-client cannot leave out a body that may be null.
_NoBody = NextRound | SkipJsonSchema[None]


async def _is_quick_to_answer(_request: Request, body: AnswerChanges | None) -> bool:
    """Each expert's part is read and written, whatever the size of the study."""
    return body is None or len({each.expert for each in body.answers}) <= _PARSED_EXPERTS


async def _is_quick_to_list(request: Request, _body: object) -> bool:
    """The list is made from the whole history."""
    study = await summary_of(request)
    share = max(study.n_experts, 1) if "expert" in request.query_params else 1
    return study.n_experts * study.n_items + study.revision <= 2 * PARSED_ANSWERS * share


async def _is_quick_to_change(request: Request, body: ItemChanges | None) -> bool:
    """Every answer is read if an item's terms change."""
    has_terms = body and any(TERMS & item.model_fields_set for item in body.items)
    return await (is_small if has_terms else is_quick_to_send)(request, body)


@router.patch("/studies/{study_id}/answers", response_model=StudySummary, responses=MAY_BE_CLOSED["responses"])
@light_if(_is_quick_to_answer)
def set_answers(study_id: StudyId, body: AnswerChanges, scope: ChangingScope, minimal: Minimal) -> Response:
    """Set these answers and leave all others, as a new revision. The answer has that revision, and not the panel.

    Any number of writers can send at the same time; none is lost. An item past its `closes_at` gives 409 `item_closed`.
    """
    study = answers.set_answers(scope, study_id, body.answers)
    if minimal:
        return minimal_answer(200, etag(study.revision))
    return Response(study.model_dump_json(), 200, etag(study.revision), "application/json")


@router.get("/studies/{study_id}/answers")
@light_if(_is_quick_to_list)
def list_answers(
    study_id: StudyId,
    scope: CallerScope,
    expert: Annotated[Id | None, Query(description="Only this expert's answers.")] = None,
    item: Annotated[Id | None, Query(description="Only the answers to this item.")] = None,
    history: Annotated[bool, Query(description="Also those that were replaced, and each withdrawal.")] = False,
    limit: Annotated[int, Query(ge=1, le=10_000, description="The most answers on a page.")] = 1000,
    cursor: Cursor = None,
) -> Page[StoredAnswer]:
    """The study's answers, oldest first, each with its rationale, round and time."""
    return answers.list_answers(scope, study_id, limit, cursor, expert=expert, item=item, history=history)


@router.patch("/studies/{study_id}/items", **MAY_BE_CLOSED)
@light_if(_is_quick_to_change)
def set_items(study_id: StudyId, body: ItemChanges, scope: ChangingScope, minimal: Minimal) -> Response:
    """Add items, or change the fields that are given, as a new revision.

    A change that would break answers, of this round or an earlier one, is refused and names them.
    """
    return answer_with(scope, answers.set_items(scope, study_id, body.items), minimal)


@router.post("/studies/{study_id}/rounds", status_code=201)
@light
def start_round(study_id: StudyId, scope: ChangingScope, response: Response, body: _NoBody = None) -> Round:
    """End the round and start the next, as a new revision. An answer stands until its expert changes it."""
    started = studies.start_round(scope, study_id)
    response.headers.update(etag(started.first_revision))
    return started


@router.get("/studies/{study_id}/rounds")
@light
def list_rounds(study_id: StudyId, scope: CallerScope, limit: Limit = 100, cursor: Cursor = None) -> Page[Round]:
    """The study's rounds, from the first. Read or score one with the parameter `round`."""
    return studies.list_rounds(scope, study_id, limit, cursor)


@router.post("/track-records", responses={404: {}}, openapi_extra=STORES_NOTHING)
def track_record(body: TrackRecordRequest, scope: CallerScope) -> Result:
    """Score the experts of several studies on all their calibration items together. Nothing is stored.

    An id is one person. An item that studies share counts once, with a warning. To weigh another study by the result,
    send the experts' weights as its `user_weights`, with a `default_weight` if the people differ.
    """
    return reports.track_record(scope, body)


@router.post("/erasures", status_code=201)
@light  # like the erasure from one study
def erase_everywhere(body: ErasureRequest, scope: CreatingScope) -> Erasures:
    """Erase a participant from every study of the workspace, all together or not at all. This cannot be undone."""
    return Erasures(erasures=erasures.erase_everywhere(scope, body.expert_id))
