"""Workspaces and their API keys."""

from datetime import datetime

from sqlalchemy import Boolean, Column, Connection, ForeignKey, String, Table, Text, func, select

from app.storage.columns import IdType, Timestamp, insert_if_absent, metadata, new_id, now
from panelscore.models.base import Output

workspaces = Table(
    "workspaces",
    metadata,
    Column("id", String(64), primary_key=True),
    Column("created_at", Timestamp, nullable=False),
)

api_keys = Table(
    "api_keys",
    metadata,
    Column("id", IdType, primary_key=True),
    Column("workspace_id", String(64), ForeignKey("workspaces.id"), nullable=False),
    Column("name", Text, nullable=False),
    Column("digest", String(64), nullable=False, unique=True),
    Column("read_only", Boolean, nullable=False),
    Column("created_at", Timestamp, nullable=False),
    Column("revoked_at", Timestamp),
)


class ApiKey(Output):
    """What is known about a key. The secret itself is not kept."""

    id: str
    workspace_id: str
    name: str
    read_only: bool
    created_at: datetime
    revoked_at: datetime | None = None


def exists(connection: Connection, workspace: str) -> bool:
    return connection.scalar(select(workspaces.c.id).where(workspaces.c.id == workspace)) is not None


def add_key(connection: Connection, workspace: str, name: str, digest: str, read_only: bool) -> ApiKey:
    insert_if_absent(connection, workspaces, id=workspace, created_at=now())
    values = {"id": new_id(), "workspace_id": workspace, "name": name, "read_only": read_only, "created_at": now()}
    connection.execute(api_keys.insert().values(digest=digest, **values))
    return ApiKey.model_validate(values)


def find_key(connection: Connection, digest: str) -> ApiKey | None:
    """The key with this digest, unless it is revoked."""
    query = select(api_keys).where(api_keys.c.digest == digest, api_keys.c.revoked_at.is_(None))
    row = connection.execute(query).mappings().first()
    return None if row is None else ApiKey.model_validate(dict(row))


def list_keys(connection: Connection) -> list[ApiKey]:
    rows = connection.execute(select(api_keys).order_by(api_keys.c.id)).mappings()
    return [ApiKey.model_validate(dict(row)) for row in rows]


def any_key(connection: Connection) -> bool:
    """Whether a key was ever made. Revoked keys count, so that revoking the last one does not open the service."""
    return connection.execute(select(api_keys.c.id).limit(1)).first() is not None


def revoke_key(connection: Connection, key_id: str) -> bool:
    revoked_at = func.coalesce(api_keys.c.revoked_at, now())
    return bool(
        connection.execute(api_keys.update().where(api_keys.c.id == key_id).values(revoked_at=revoked_at)).rowcount
    )
