"""The guard that stands before every route of the API, and the marks of the requests that are light.

The serving process answers a light request itself. All others are heavy: see `app.api.heavy`.
A request is light if its route is marked with `light` or `light_if`, its body is short, and the mark's condition holds.
A light request must compute for no more than some hundredths of a second. Waiting for the database does not count.
"""

import io
from collections.abc import Awaitable, Callable, Coroutine, Iterator
from inspect import iscoroutinefunction, signature
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, Request, Response, params
from fastapi.dependencies.models import Dependant
from fastapi.routing import APIRoute
from pydantic import BaseModel, Field, TypeAdapter, ValidationError

from app.api.bodies import ParsedRequest, parse_body, parse_form, receive_form, receive_json
from app.api.headers import tagged_by_content
from app.api.problems import invalid_request
from panelscore.errors import Fault, ForbiddenError

# As a route's `openapi_extra`, this marks a POST that stores nothing, which a read-only key may therefore call.
STORES_NOTHING: dict[str, Any] = {"x-stores-nothing": True}
# FastAPI's own tracing would record paths and validation inputs, which hold panel contents.
NO_TELEMETRY: Any = {"tracing": False, "metrics": False, "logs": False}
_FLAG = TypeAdapter(bool)
# The longest body that the serving process parses. That takes a few milliseconds.
LIGHT_BYTES = 64 * 1024

# Given the request and its validated body.
_IsLight = Callable[[Request, Any], Awaitable[bool]]
_Endpoint = TypeVar("_Endpoint", bound=Callable[..., Any])
_CONDITIONS: dict[Callable[..., Any], _IsLight] = {}


def light_if(condition: _IsLight) -> Callable[[_Endpoint], _Endpoint]:
    """Mark a route's function. It stands below the router's decorator."""

    def mark(endpoint: _Endpoint) -> _Endpoint:
        _CONDITIONS[endpoint] = condition
        return endpoint

    return mark


async def _always(_request: Request, _body: object) -> bool:
    return True


light = light_if(_always)


def make_router(tag: str, prefix: str = "/v1", route_class: type[APIRoute] | None = None) -> APIRouter:
    return APIRouter(
        prefix=prefix,
        tags=[tag],
        route_class=route_class or GuardedRoute,
        generate_unique_id_function=lambda route: route.name,
    )


class GuardedRoute(APIRoute):
    """Admits the caller, refuses unknown parameters and takes in the body within the limits, in that order.

    It then answers a light request, and hands a heavy one over. That one comes to this class again, already admitted.
    """

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        self._handle, self._is_light = super().get_route_handler(), _CONDITIONS.get(self.endpoint)
        self._parameters = frozenset(_query_names(self.dependant))
        body = self.body_field.field_info if self.body_field else None
        self._takes_form = isinstance(body, params.Form)
        self._adapter: TypeAdapter[Any] | None = None
        if body and not self._takes_form:
            annotated: Any = Annotated[body.annotation, *body.metadata, Field(discriminator=body.discriminator)]
            self._adapter = TypeAdapter(annotated)
        # FastAPI's handler has nothing left to do for such a function, yet would add a twentieth to a small scoring.
        self._is_direct = iscoroutinefunction(self.endpoint) and signature(self.endpoint).return_annotation is Response
        self._is_direct &= list(signature(self.endpoint).parameters) == ["body", "request"]

        async def guarded(request: Request) -> Response:
            return await (self._handed_over if "caller" in request.scope else self._arrived)(request)

        return guarded

    async def _arrived(self, request: Request) -> Response:
        state = request.app.state
        caller = request.scope["caller"] = await state.gate.admit(request)
        config = caller.config
        if caller.read_only and self._writes(request):
            raise ForbiddenError("This API key is read-only.", code="read_only_key")
        if request.scope["query_string"]:
            _check_parameters(request, self._parameters)
        if self._takes_form:
            return await state.handover.answer(request, await receive_form(request, config))
        body = await receive_json(request, config) if self._adapter else io.BytesIO()
        if self._is_light and body.tell() <= LIGHT_BYTES:
            with body:
                body.seek(0)
                content = body.read()
            parsed = ParsedRequest(request, self._adapter and parse_body(content, config, self._adapter))
            if await self._is_light(request, parsed.value):
                return await self._answer(parsed)
            body = io.BytesIO(content)
        return await state.handover.answer(request, body)

    async def _handed_over(self, request: Request) -> Response:
        config = request.scope["caller"].config
        if self._takes_form:
            await parse_form(request, config)
        elif self._adapter:
            content = b"".join([chunk async for chunk in request.stream()])
            request = ParsedRequest(request, parse_body(content, config, self._adapter))
            del content
        return await self._answer(request)

    async def _answer(self, request: Request) -> Response:
        if self._is_direct and isinstance(request, ParsedRequest) and request.value is not None:
            return await self.endpoint(request.value, request)
        response = await self._handle(request)
        return tagged_by_content(request, response) if request.method == "GET" else response

    def _writes(self, request: Request) -> bool:
        extra = self.openapi_extra or {}
        stores_nothing = extra.get("x-stores-nothing") or _is_set(request, extra.get("x-stores-nothing-with"))
        return request.method != "GET" and not stores_nothing


def _is_set(request: Request, flag: str | None) -> bool:
    """Whether the route will read this query parameter as true."""
    try:
        return _FLAG.validate_python(request.query_params.get(flag or "", False))
    except ValidationError:
        return False


def _query_names(dependant: Dependant) -> Iterator[str]:
    for field in dependant.query_params:
        model = field.field_info.annotation
        if isinstance(model, type) and issubclass(model, BaseModel):
            yield from (info.alias or name for name, info in model.model_fields.items())
        else:
            yield field.alias
    for inner in dependant.dependencies:
        yield from _query_names(inner)


def _check_parameters(request: Request, known: frozenset[str]) -> None:
    """A misspelt `dry_run` or `revision` must not pass as the default."""
    if unknown := [name for name in request.query_params if name not in known]:
        takes = ", ".join(sorted(known)) or "none"
        raise invalid_request(
            [Fault(f"there is no such parameter; the route takes {takes}", parameter=name[:200]) for name in unknown]
        )
