"""Answer a request that was handed over."""

import asyncio
import gc
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

from fastapi import FastAPI
from starlette.types import Message as Event

from app.api.heavy.messages import Message
from app.api.problems import HANDLERS, error_response
from app.api.routes import ROUTES
from app.api.routing import NO_TELEMETRY
from app.services.scope import Scope
from panelscore.limits import MIB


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
        except Exception as error:
            await error_response(http, error)(http, receive, send)
