"""Hand a request over, and wait for the answer for as long as its caller does."""

import asyncio
from collections.abc import Callable, Hashable, Iterator
from typing import IO

from fastapi import Request, Response
from fastapi.responses import StreamingResponse
from starlette.requests import ClientDisconnect

from app.api.heavy.messages import Message
from app.config import MEMORY_BYTES, Config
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
    response.raw_headers = headers
    return response


def _chunks(body: IO[bytes]) -> Iterator[bytes]:
    with body:
        while chunk := body.read(MIB):
            yield chunk
