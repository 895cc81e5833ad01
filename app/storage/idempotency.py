"""What each Idempotency-Key has made. A key that made a revision is in that revision's row of the log, and not here."""

from collections.abc import Container
from datetime import timedelta

from sqlalchemy import BigInteger, Column, Connection, Integer, Table, Text, bindparam, cast, select

from app.storage.columns import Timestamp, insert_if_absent, metadata, now
from app.storage.revisions import changes, random_id

RETENTION = timedelta(days=7)

keys = Table(
    "request_keys",
    metadata,
    Column("id", BigInteger, primary_key=True, autoincrement=False),
    Column("created_at", Timestamp, nullable=False, index=True),
    Column("fingerprint", Integer, nullable=False),
    Column("reference", Text, nullable=False),
)

_LOGGED = select(*changes.c["id", "created_at", "fingerprint"], cast(changes.c.revision, Text).label("reference"))
_ALL = select(keys).union_all(_LOGGED).subquery()
_FORGET = changes.update().where(changes.c.id == bindparam("key")).values(id=bindparam("new"), fingerprint=None)


def find(connection: Connection, key: int) -> tuple[int, str] | None:
    """The fingerprint of the request that used the key, and the reference to what it made."""
    query = select(_ALL).where(_ALL.c.id == key, _ALL.c.created_at >= now() - RETENTION)
    row = connection.execute(query).first()
    return None if row is None else (row.fingerprint, row.reference)


def claim(connection: Connection, key: int, fingerprint: int) -> bool:
    """Take the key for this transaction, or return False if another request has used it."""
    connection.execute(keys.delete().where(keys.c.created_at < now() - RETENTION))
    return insert_if_absent(connection, keys, id=key, fingerprint=fingerprint, reference="", created_at=now())


def record(connection: Connection, key: int, reference: str) -> None:
    connection.execute(keys.update().where(keys.c.id == key).values(reference=reference))


def release(connection: Connection, key: int) -> bool:
    """Take the key from the revision that has it, if that is too old to count, and say whether it was."""
    old = _FORGET.where(changes.c.created_at < now() - RETENTION)
    return bool(connection.execute(old, {"key": key, "new": random_id()}).rowcount)


def let_expire(connection: Connection, study: int, revisions: Container[int]) -> None:
    """Move these revisions' keys here from the log, where they would stay for good. A key may be made of a name."""
    query = _LOGGED.where(changes.c.study == study, changes.c.fingerprint.is_not(None))
    rows = [row for row in connection.execute(query).mappings() if int(row["reference"]) in revisions]
    for row in rows:
        if row["created_at"] >= now() - RETENTION:
            insert_if_absent(connection, keys, **row)
    if rows:
        connection.execute(_FORGET, [{"key": row["id"], "new": random_id()} for row in rows])
