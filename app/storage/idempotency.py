"""What each Idempotency-Key has made."""

from datetime import timedelta

from sqlalchemy import Column, ColumnElement, Connection, ForeignKey, String, Table, Text, select

from app.storage.columns import Timestamp, insert_if_absent, metadata, now

RETENTION = timedelta(days=7)

idempotency_keys = Table(
    "idempotency_keys",
    metadata,
    Column("workspace_id", String(64), ForeignKey("workspaces.id"), primary_key=True),
    Column("key", String(255), primary_key=True),
    Column("fingerprint", String(64), nullable=False),
    Column("reference", Text, nullable=False),
    Column("created_at", Timestamp, nullable=False, index=True),
)
_columns = idempotency_keys.c


def _row(workspace: str, key: str) -> ColumnElement[bool]:
    return (_columns.workspace_id == workspace) & (_columns["key"] == key)


def claim(connection: Connection, workspace: str, key: str, fingerprint: str) -> bool:
    """Take the key for this transaction, or return False if another request has used it."""
    connection.execute(idempotency_keys.delete().where(_columns.created_at < now() - RETENTION))
    values = {"workspace_id": workspace, "key": key, "fingerprint": fingerprint, "reference": "", "created_at": now()}
    return insert_if_absent(connection, idempotency_keys, **values)


def record(connection: Connection, workspace: str, key: str, reference: str) -> None:
    connection.execute(idempotency_keys.update().where(_row(workspace, key)).values(reference=reference))


def find(connection: Connection, workspace: str, key: str) -> tuple[str, str] | None:
    """The fingerprint of the request that used the key, and the reference to what it made."""
    query = select(_columns.fingerprint, _columns.reference).where(_row(workspace, key))
    row = connection.execute(query).first()
    return None if row is None else (row.fingerprint, row.reference)
