"""API keys: make, list, revoke and recognise them."""

import hashlib
import re
import secrets
import time

from app.services.scope import Scope
from app.storage import workspaces
from app.storage.workspaces import ApiKey
from panelscore.errors import InvalidInputError, NotFoundError, UnauthorizedError

# How long a running service may go on believing that there are no keys.
OPEN_ACCESS_CACHE_SECONDS = 0.5


def create_key(scope: Scope, workspace: str, name: str = "", read_only: bool = False) -> tuple[ApiKey, str]:
    """A new key and its secret, which cannot be had again. A new workspace is made with its first key."""
    if not re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,63}", workspace):
        raise InvalidInputError("A workspace's name has up to 64 lower-case letters, digits, hyphens and underscores.")
    if not name.isprintable():
        raise InvalidInputError("A key's name must not hold control characters.")
    secret = f"psk_{secrets.token_urlsafe(32)}"
    with scope.database.write() as connection:
        first = not workspaces.any_key(connection)
        key = workspaces.add_key(connection, workspace, name, _digest(secret), read_only)
    if first:
        time.sleep(OPEN_ACCESS_CACHE_SECONDS)  # so that, on return, no running service is still open
    return key, secret


def list_keys(scope: Scope) -> list[ApiKey]:
    with scope.database.read() as connection:
        return workspaces.list_keys(connection)


def revoke_key(scope: Scope, key_id: str) -> None:
    with scope.database.write() as connection:
        if not workspaces.revoke_key(connection, key_id):
            raise NotFoundError("There is no key with that id. `panelscore keys list` shows the ids.")


def keys_exist(scope: Scope) -> bool:
    with scope.database.read() as connection:
        return workspaces.any_key(connection)


def authenticate(scope: Scope, secret: str) -> ApiKey:
    with scope.database.read() as connection:
        key = workspaces.find_key(connection, _digest(secret))
    if key is None:
        raise UnauthorizedError("The API key is unknown or revoked.")
    return key


def _digest(secret: str) -> str:
    """A secret is 256 random bits, so a fast hash is enough: there is nothing to guess."""
    return hashlib.sha256(secret.encode()).hexdigest()
