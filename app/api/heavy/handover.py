"""The two ends of a handover: one waits for the answer for as long as the caller does, and the other gives it."""

import asyncio
import gc
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from typing import IO, Any

from fastapi import FastAPI, Request, Response
from fastapi.responses import StreamingResponse
from starlette.background import BackgroundTask
from starlette.requests import ClientDisconnect
from starlette.types import Message as Event

from app.api.heavy.messages import Message
from app.api.problems import HANDLERS, error_response
from app.api.routes import ROUTES
from app.api.routing import NO_TELEMETRY
from app.config import MEMORY_BYTES, Config
from app.services.scope import Scope
from panelscore.errors import UnavailableError
from panelscore.limits import MIB

Submit = Callable[[Message, Hashable], "asyncio.Future[Message]"]

_PASSED_ON = ("type", "http_version", "method", "scheme", "path", "root_path", "query_string", "request_id")


class Handover:
    """Bounds the heavy requests in number and in time. `submit` gets each with the name of its queue."""

    def __init__(self, config: Config, submit: Submit) -> None:
        self._config, self._submit, self._under_way = config, submit, 0

    async def answer(self, request: Request, body: IO[bytes]) -> Response:
        if self._under_way >= (limit := self._config.max_heavy_requests):
            body.close()
            error = UnavailableError(
                f"The service is busy with {limit:,} heavy requests (PANELSCORE_MAX_HEAVY_REQUESTS).", code="overloaded"
            )
            error.retry_after = 5
            raise error
        self._under_way += 1
        try:
            answer = await self._wait(request, self._submit(Message(_head(request), body), _queue(request)))
        finally:
            self._under_way -= 1
        request.scope["problem_code"] = answer.head["code"]
        return _response(answer)

    async def _wait(self, request: Request, answer: "asyncio.Future[Message]") -> Message:
        gone, limit = asyncio.create_task(_disconnection(request)), self._config.max_request_seconds
        try:
            await asyncio.wait((answer, gone), timeout=limit, return_when=asyncio.FIRST_COMPLETED)
            if answer.done():
                return answer.result()
            if gone.done():
                raise ClientDisconnect
            detail = f"The request was stopped after {limit:,} seconds (PANELSCORE_MAX_REQUEST_SECONDS)."
            raise UnavailableError(detail, code="timed_out")
        finally:
            answer.cancel()
            gone.cancel()


def _head(request: Request) -> dict[str, object]:
    headers = [(name, value) for name, value in request.scope["headers"] if name != b"authorization"]
    head = {name: request.scope[name] for name in _PASSED_ON if name in request.scope}
    return head | {"headers": headers, "workspace": request.scope["caller"].workspace}


def _queue(request: Request) -> Hashable:
    """Each study, hub and analysis has a queue, and each workspace one more for the rest."""
    return request.scope["caller"].workspace, next(iter(request.path_params.values()), None)


async def _disconnection(request: Request) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass


def _response(answer: Message) -> Response:
    size, status, headers = answer.rewind(), answer.head["status"], list(answer.head["headers"])
    if size and b"content-length" not in dict(headers):
        headers.append((b"content-length", b"%d" % size))
    chunks = _chunks(answer.body)
    response = Response(b"".join(chunks), status) if size <= MEMORY_BYTES else StreamingResponse(chunks, status)
    response.background = BackgroundTask(answer.body.close)  # also after a hang-up, which leaves the chunks unread
    response.raw_headers = headers
    return response


def _chunks(body: IO[bytes]) -> Iterator[bytes]:
    with body:
        while chunk := body.read(MIB):
            yield chunk


def calm_the_collector() -> None:
    """For a process that has loaded the service. A panel is many small lists, in which there are no cycles to find."""
    gc.freeze()
    gc.set_threshold(20_000, 20, 20)


class Answerer:
    """The routes alone. Keys, logs, metrics and the rest are the business of the serving process."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._app = FastAPI(openapi_url=None, exception_handlers=HANDLERS, telemetry=NO_TELEMETRY)
        self._app.router.routes += ROUTES

    def submit(self, request: Message, _queue: Hashable) -> "asyncio.Future[Message]":
        """In place of a pool of processes: answer on a thread, where work that has begun cannot be stopped."""
        return asyncio.get_running_loop().run_in_executor(None, self.answer, request)

    def answer(self, request: Message) -> Message:
        with request.body:
            answer = Message({})
            asyncio.run(self._call(request, answer))
            return answer

    async def _call(self, request: Message, answer: Message) -> None:
        caller = replace(self._scope, workspace=request.head["workspace"])
        # From ASGI 2.4 on, a streamed answer does not listen for its caller to leave.
        http: dict[str, Any] = request.head | {"caller": caller, "asgi": {"version": "3.0", "spec_version": "2.4"}}
        size = request.rewind()

        async def receive() -> Event:
            return {"type": "http.request", "body": request.body.read(MIB), "more_body": request.body.tell() < size}

        async def send(event: Event) -> None:
            if event["type"] == "http.response.start":
                answer.head.update(status=event["status"], headers=event["headers"], code=http.get("problem_code"))
                answer.rewind()
                answer.body.truncate()  # an error takes the place of half a download
            else:
                answer.body.write(event.get("body", b""))

        try:
            await self._app(http, receive, send)
        except BaseException as error:  # a panic in a library is no Exception
            await error_response(http, error)(http, receive, send)
