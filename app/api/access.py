"""Who may call: keys, workspaces, request rates, and the rules of a service that has no keys."""

import asyncio
import ipaddress
import math
import time
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from urllib.parse import urlsplit

from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from limits import RateLimitItemPerMinute
from limits.storage import MemoryStorage
from limits.strategies import FixedWindowRateLimiter

from app.services import keys
from app.services.scope import Scope
from panelscore.errors import ForbiddenError, TooManyRequestsError, UnauthorizedError, UnavailableError


def is_loopback(host: str | None) -> bool:
    """Whether a host name or address can only mean this machine. Names are never resolved."""
    try:
        address = ipaddress.ip_address(host or "")
    except ValueError:
        return (host or "").lower() == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


class Gate:
    """Admits a request, or refuses it, before its body is read."""

    def __init__(self, scope: Scope) -> None:
        self._scope, self._config = scope, scope.config
        self._keys_required = self._config.auth == "required"
        self._open_until = 0.0
        self._lookup: asyncio.Task[None] | None = None
        self._rate = RateLimitItemPerMinute(self._config.max_requests_per_minute)
        self._limiter = FixedWindowRateLimiter(MemoryStorage())

    async def admit(self, request: Request) -> Scope:
        headers = request.headers
        if (authorization := headers.get("authorization")) is not None:
            return await self._with_key(authorization)
        if self._config.auth == "auto":
            await self._look_for_keys()
        if self._keys_required:
            raise UnauthorizedError("Send an API key in the header `Authorization: Bearer KEY`.")
        if self._config.auth == "auto":
            _check_local(headers, request.scope.get("client"))
        self._check_origin(headers)
        return self._scope

    async def _with_key(self, authorization: str) -> Scope:
        scheme, _, secret = authorization.partition(" ")
        if scheme.lower() != "bearer":
            raise UnauthorizedError("The Authorization header must be `Bearer KEY`.")
        key = await run_in_threadpool(keys.authenticate, self._scope, secret.strip())
        if not self._limiter.hit(self._rate, key.id):
            error = TooManyRequestsError(
                "This key has used up its requests for the minute", "max_requests_per_minute", self._rate.amount
            )
            reset = self._limiter.get_window_stats(self._rate, key.id).reset_time
            error.retry_after = max(1, math.ceil(reset - time.time()))
            raise error
        return replace(self._scope, workspace=key.workspace_id, key_id=key.id, read_only=key.read_only)

    async def _look_for_keys(self) -> None:
        """Once a key exists, keys are needed for good. While the database is away or silent, the last answer stands."""
        arrived, patience = time.monotonic(), self._scope.database.patience / 2
        while not self._keys_required and arrived >= self._open_until:  # a look-up under way may be too old
            if self._lookup is None or self._lookup.done():
                self._lookup = asyncio.create_task(self._ask_database())
            # Behind a lock, the waiting requests would leave one at a time.
            try:
                await asyncio.wait_for(asyncio.shield(self._lookup), patience)
            except TimeoutError:
                return

    async def _ask_database(self) -> None:
        asked = time.monotonic()
        try:
            self._keys_required |= await run_in_threadpool(keys.keys_exist, self._scope)
        except UnavailableError:
            asked = time.monotonic()
        self._open_until = asked + keys.OPEN_ACCESS_CACHE_SECONDS

    def _check_origin(self, headers: Mapping[str, str]) -> None:
        """Without a key, nothing but this stops a web page from using its visitor's access."""
        origin, allowed = headers.get("origin"), self._config.cors_origins
        site = headers.get("sec-fetch-site")
        if origin is None:  # a document is a link that the user follows
            foreign = site in ("cross-site", "same-site") and headers.get("sec-fetch-dest") != "document"
        else:  # where a proxy has changed Host, only the browser can tell that the origin is ours
            foreign = (
                site != "same-origin" and origin.partition("://")[2] != headers.get("host") and origin not in allowed
            )
        if foreign:
            raise ForbiddenError(
                "A web page of another origin needs an API key, or its origin in PANELSCORE_CORS_ORIGINS.",
                code="origin_not_allowed",
            )


@lru_cache(maxsize=64)
def _is_local(host_header: str, client: str | None) -> bool:
    """The Host check stops a web page whose own name has been pointed at 127.0.0.1."""
    try:
        return is_loopback(urlsplit("//" + host_header).hostname) and is_loopback(client)
    except ValueError:
        return False


def _check_local(headers: Mapping[str, str], client: tuple[str, int] | None) -> None:
    if not _is_local(headers.get("host", ""), client[0] if client else None):
        raise ForbiddenError(
            "This service has no API keys, so it answers only on localhost. Make one with `panelscore keys create`.",
            code="host_not_allowed",
        )
