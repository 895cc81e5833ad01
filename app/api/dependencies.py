"""Parameters that many routes share."""

from dataclasses import replace
from typing import Annotated

from fastapi import Depends, Header, Path, Query, Request

from app.api.headers import expected_revisions
from app.services.scope import Scope
from panelscore.models.base import Id

_IF_MATCH = Header(
    alias="If-Match",
    description="The ETag of the study or hub, which is its revision in quotes. If it has changed since, "
    "the answer is 412 and nothing is done.",
    examples=['"1"'],
)
_KEY = Header(
    alias="Idempotency-Key",
    pattern=r"^[ -~]{1,255}$",
    description="Any unique text, such as a UUID. For 7 days, a repeat of the request with the same key stores "
    "nothing more and answers with what the first one made.",
)


async def _scope(request: Request) -> Scope:
    return request.scope["caller"]


async def _matching(request: Request, _declared: Annotated[str | None, _IF_MATCH] = None) -> Scope:
    return replace(request.scope["caller"], if_match=expected_revisions(request))


async def _creating(request: Request, key: Annotated[str | None, _KEY] = None) -> Scope:
    return replace(request.scope["caller"], idempotency_key=key)


async def _changing(scope: Annotated[Scope, Depends(_matching)], key: Annotated[str | None, _KEY] = None) -> Scope:
    return replace(scope, idempotency_key=key)


# The caller's scope: as it is, with If-Match, with the Idempotency-Key, and with both.
CallerScope = Annotated[Scope, Depends(_scope)]
MatchingScope = Annotated[Scope, Depends(_matching)]
CreatingScope = Annotated[Scope, Depends(_creating)]
ChangingScope = Annotated[Scope, Depends(_changing)]
StudyId = Annotated[str, Path(description="The study's `id`.")]
ScoringId = Annotated[str, Path(description="The scoring's `id`.")]
Revision = Annotated[
    int | None, Query(ge=1, le=2**31 - 1, description="A revision of the study. By default the latest.")
]
RoundNumber = Annotated[
    int | None,
    Query(ge=1, le=2**31 - 1, description="The answers as this round ended, with the items and realizations of now."),
]
ExpertFilter = Annotated[Id | None, Query(description="Only where the expert with this id has answered.")]
Limit = Annotated[int, Query(ge=1, le=1000, description="The most entries on a page.")]
Cursor = Annotated[str | None, Query(max_length=100, description="The `next_cursor` of the page before.")]
