"""Conditional requests and preferences: ETag, If-Match, If-None-Match and Prefer."""

import hashlib
import re
from collections.abc import Container
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Header, Request, Response

from panelscore.errors import Fault, InvalidInputError

_TAG = re.compile(r'(?:W/)?("?)([^"]*)\1')
_MINIMAL = re.compile(r'\s*return\s*=\s*("?)minimal\1\s*(;.*)?', re.IGNORECASE)


def etag(tag: int | str) -> dict[str, str]:
    return {"ETag": f'"{tag}"'}


def is_cached(request: Request, tag: object) -> bool:
    """Whether If-None-Match says that the caller already has what bears this tag."""
    tags = _tags(request, "if-none-match")
    return "*" in tags or str(tag) in tags


def not_modified(tag: int | str) -> Response:
    return Response(status_code=304, headers=etag(tag))


def tagged_by_content(request: Request, response: Response) -> Response:
    """Give an answer that has no revision an ETag from its bytes, and spare them if the caller has them."""
    if response.status_code != 200 or "etag" in response.headers or not hasattr(response, "body"):
        return response
    tag = hashlib.sha256(response.body).hexdigest()[:32]
    if is_cached(request, tag):
        return not_modified(tag)
    response.headers.update(etag(tag))
    return response


def _tags(request: Request, header: str) -> list[str | None]:
    """The header's tags without their quotes, with None for one that cannot be read. A proxy may make them weak."""
    return [(found := _TAG.fullmatch(tag.strip())) and found[2] for tag in _elements(request, header)]


def _elements(request: Request, header: str) -> list[str]:
    return [element for line in request.headers.getlist(header) for element in line.split(",")]


@dataclass(frozen=True)
class _Revisions:
    """The revisions at which a write may be done: those of If-Match, less those of If-None-Match."""

    wanted: list[str | None]
    refused: list[str | None]

    def __contains__(self, revision: object) -> bool:
        names = {"*", str(revision)}
        return not names.isdisjoint(self.wanted) and names.isdisjoint(self.refused)


def expected_revisions(request: Request) -> Container[int] | None:
    tags = _tags(request, "if-match")
    if None in tags:
        fault = Fault('it should be a revision in quotes, such as "3"', parameter="If-Match")
        raise InvalidInputError("The If-Match header cannot be read.", [fault])
    refused = _tags(request, "if-none-match")
    if "expert_id" in request.path_params and "*" in refused:  # which is about the expert, and not the study
        refused.remove("*")
    return _Revisions(tags or ["*"], refused) if tags or refused else None


async def _only_new(
    request: Request,
    _declared: Annotated[
        str | None,
        Header(alias="If-None-Match", description="With `*`, the answer is 412 if the study already has this expert."),
    ] = None,
) -> bool:
    return "*" in _tags(request, "if-none-match")


async def prefers_minimal(
    request: Request,
    _declared: Annotated[
        str | None,
        Header(
            alias="Prefer",
            description="With `return=minimal` a success has its headers but no body, and 204 stands for 200.",
        ),
    ] = None,
) -> bool:
    return any(map(_MINIMAL.fullmatch, _elements(request, "prefer")))


def minimal_answer(status: int, headers: dict[str, str]) -> Response:
    return Response(None, 204 if status == 200 else status, headers | {"Preference-Applied": "return=minimal"})


Minimal = Annotated[bool, Depends(prefers_minimal)]
OnlyNew = Annotated[bool, Depends(_only_new)]
