"""Requests with safe retries, and paging."""

import math
import random
import re
import threading
import time
import uuid
from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from contextlib import closing
from contextvars import copy_context
from email.utils import mktime_tz, parsedate_tz
from typing import Any, TypeVar
from urllib.parse import quote

import httpx
from pydantic import BaseModel, TypeAdapter, ValidationError
from pydantic_core import to_json

from panelscore.client.errors import ClientError, ConnectionFailedError, SetupError, error_of, not_ours, without_keys
from panelscore.models.base import Notice, Page
from panelscore.tables.files import WARNINGS_HEADER, Export

Model = TypeVar("Model", bound=BaseModel)
Entry = TypeVar("Entry")
Json = Mapping[str, Any]

_PASSING = {429, 502, 503, 504}
_LONGEST_WAIT = 60.0


def path(*segments: str) -> str:
    """A /v1 path in which every segment stays one segment, whatever it holds."""
    return "/v1/" + "/".join(quote(segment, safe="").replace(".", "%2E") for segment in segments)


def parse(model: type[Model], response: httpx.Response) -> Model:
    """Fields that a later release adds are kept, so that they survive being read and sent back."""
    try:
        return model.model_validate_json(response.content, extra="allow")
    except ValidationError:  # which would quote the answer
        raise not_ours(response, model.__name__) from None


def _fields(value: Any) -> Any:
    """Models as dicts with a later release's fields too, which their own serialisers would leave out."""
    if isinstance(value, BaseModel):
        rules = {name: field.exclude_if for name, field in type(value).model_fields.items() if field.exclude_if}
        value = {name: field for name, field in value if not (name in rules and rules[name](field))}
    if isinstance(value, Mapping):
        return {name: _fields(field) for name, field in value.items()}
    if isinstance(value, list) and value and isinstance(value[0], BaseModel | Mapping):
        return [_fields(entry) for entry in value]
    return value


def _plain(value: Any) -> Any:
    """numpy's arrays and numbers as JSON."""
    return value.tolist()


def _asked_wait(response: httpx.Response) -> float | None:
    """Retry-After in seconds. A date counts from the answer's own, since our clock may differ."""
    asked = response.headers.get("Retry-After", "").strip()
    if asked.isdecimal():
        return float(asked)
    try:
        then, now = parsedate_tz(asked), parsedate_tz(response.headers.get("Date", ""))
        return then and max(mktime_tz(then) - (mktime_tz(now) if now else time.time()), 0)
    except (ValueError, OverflowError):
        return None


class Transport:
    def __init__(self, http: httpx.Client, api_key: str | None, retries: int, timeout: float | None = None) -> None:
        self._http, self._retries = http, retries
        self._timeout = math.inf if timeout is None else timeout
        self._key = (api_key or "").strip()  # one that was read from a file ends in a line break
        if not re.fullmatch(r"[!-~]*", self._key):
            raise SetupError("The API key holds a space, a line break or a character that is not ASCII.")
        if self._key and (http.base_url.userinfo or http.auth):
            raise SetupError(
                "Give either an API key or a user and password, not both: a request has one Authorization header."
            )
        self._headers = {"Authorization": f"Bearer {self._key}"} if self._key else {}

    def request(
        self,
        method: str,
        url: str,
        *,
        json: Any = None,
        params: Json | None = None,
        files: Any = None,
        data: Json | None = None,
        if_match: int | None = None,
        if_none_match: int | str | None = None,
        idempotency_key: str | None = None,
        minimal: bool = False,
        is_page: bool = False,
        deadline: float = math.inf,
    ) -> httpx.Response:
        """Send a request, again if need be. Parameters that are None are left out, and `files` must hold bytes.

        Every try carries the same Idempotency-Key, so a write whose answer was lost is not done twice. Past
        `deadline`, on the monotonic clock, there is a TimeoutError.
        """
        headers = self._headers | ({"Prefer": "return=minimal"} if minimal else {})
        if method != "GET":
            headers["Idempotency-Key"] = idempotency_key or str(uuid.uuid4())
        if if_match is not None:
            headers["If-Match"] = f'"{if_match}"'
        if if_none_match is not None:
            headers["If-None-Match"] = "*" if if_none_match == "*" else f'"{if_none_match}"'
        if json is not None:
            headers["Content-Type"] = "application/json"
        request = self._http.build_request(
            method,
            url,
            content=None if json is None else to_json(_fields(json), fallback=_plain),
            params={name: value for name, value in (params or {}).items() if value is not None},
            files=files,
            data=data,
            headers=headers,
        )
        response = self._send(request, deadline)
        if response.is_success and response.headers.get("Content-Type", "").startswith("text/html") != is_page:
            raise not_ours(response, "page" if is_page else "answer")
        return response

    def _send(self, request: httpx.Request, deadline: float) -> httpx.Response:
        attempt, perhaps_done, end = 0, False, time.monotonic() + self._timeout
        failure: ClientError
        while True:
            wait = random.uniform(0.5, 1) * 0.5 * 2**attempt
            try:
                response = self._exchange(request, min(end, deadline) - time.monotonic())
            except httpx.LocalProtocolError:  # which quotes the header
                raise SetupError("A header of the request holds a character that HTTP does not allow.") from None
            except httpx.RequestError as error:
                if time.monotonic() >= deadline:
                    raise TimeoutError from None
                cause = without_keys(f"No answer from {request.url.host}: {error!r}", self._key)
                failure = ConnectionFailedError(cause)
                perhaps_done = True
            else:
                already_gone = perhaps_done and request.method == "DELETE" and response.status_code == 404
                is_unchanged = response.status_code == 304 and "If-None-Match" in request.headers
                if response.is_success or already_gone or is_unchanged:
                    return response
                failure = error_of(response, self._key)
                # Work that ran out of time would do so again.
                if response.status_code not in _PASSING or failure.code == "timed_out":
                    raise failure
                perhaps_done |= response.status_code != 429
                wait = wait if (asked := _asked_wait(response)) is None else asked
            wait = min(wait, _LONGEST_WAIT)
            if attempt == self._retries or time.monotonic() + wait >= end:
                raise failure
            time.sleep(max(min(wait, deadline - time.monotonic()), 0))
            if time.monotonic() >= deadline:
                raise TimeoutError
            attempt += 1

    def _exchange(self, request: httpx.Request, seconds: float) -> httpx.Response:
        """One try, on a thread, since httpx times each read, and an answer that trickles in would outlast that."""
        if seconds == math.inf:
            return self._http.send(request)
        begun, whole = Future[httpx.Response](), Future[httpx.Response]()

        def fetch() -> None:
            try:
                with closing(self._http.send(request, stream=True)) as response:
                    begun.set_result(response)
                    response.read()
                whole.set_result(response)
            except BaseException as error:
                whole.set_exception(error)

        threading.Thread(target=copy_context().run, args=(fetch,), name="panelscore-client", daemon=True).start()
        try:
            return whole.result(seconds)
        except TimeoutError:
            raise httpx.ReadTimeout(f"the timeout of {self._timeout:g} seconds has passed") from None
        finally:
            begun.add_done_callback(lambda _: begun.result().close())  # which ends a download that nobody awaits

    def call(self, model: type[Model], method: str, url: str, **options: Any) -> Model:
        """`request`, with the answer as a model."""
        return parse(model, self.request(method, url, **options))

    def pages(self, entry: type[Entry], url: str, **params: Any) -> Iterator[Entry]:
        """Every entry of a paged list, fetched as it is needed."""
        while True:
            page = self.call(Page[entry], "GET", url, params=params)  # type: ignore[valid-type]
            yield from page.items
            if page.next_cursor is None:
                return
            params["cursor"] = page.next_cursor

    def html(self, method: str, url: str, **options: Any) -> str:
        """`request`, for one of the service's pages."""
        response = self.request(method, url, is_page=True, **options)
        if "Panelscore" not in response.text:
            raise not_ours(response, "page")
        return response.text

    def download(self, method: str, url: str, **options: Any) -> Export:
        """`request`, for a file."""
        response = self.request(method, url, **options)
        # Only a plain name is taken, since callers will write to it.
        name = re.search(r'filename="(\w[\w.-]*)"', response.headers.get("Content-Disposition", ""))
        try:
            warnings = TypeAdapter(list[Notice]).validate_json(response.headers.get(WARNINGS_HEADER, "[]"))
            return Export(name[1] if name else "export", response.headers["Content-Type"], response.content, warnings)
        except (ValidationError, KeyError):
            raise not_ours(response, "file") from None


class Resource:
    """A group of the client's methods."""

    def __init__(self, transport: Transport) -> None:
        self._transport = transport
