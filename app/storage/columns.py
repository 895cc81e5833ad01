"""Column types, ids and paging that every table shares."""

import re
import secrets
import time
from collections.abc import Callable, Container
from datetime import UTC, datetime
from typing import Any, Literal

import sqlalchemy as sa
from sqlalchemy import Column, ColumnElement, Connection, Dialect, RowMapping, Table
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.types import TypeDecorator

from panelscore.errors import Fault, InvalidInputError
from panelscore.models.base import Page, T

metadata = sa.MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_N_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)

_ID = re.compile(r"[0-9a-f]{40}")


def new_id() -> str:
    """An id that sorts by the time of its making and ends in 104 random bits, so that it cannot be guessed."""
    return f"{time.time_ns() // 1000:014x}{secrets.token_hex(13)}"


def now() -> datetime:
    return datetime.now(UTC)


class IdType(TypeDecorator[str]):
    """An id from `new_id`. Any other text matches no row, so a caller's NUL never reaches the driver."""

    impl = sa.String(40)
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return value if value is not None and _ID.fullmatch(value) else None


class Timestamp(TypeDecorator[datetime]):
    """A moment in UTC, on SQLite too, which keeps no zone."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.replace(tzinfo=value.tzinfo or UTC).astimezone(UTC)


def owned_table(name: str, owner: Literal["workspace", "study", "hub"], *columns: Column[Any]) -> Table:
    """A table whose rows have an `id` and an owner's id, and are listed by owner. They go when a study or hub does."""
    kind, target, on_delete = {
        "workspace": (sa.String(64), "workspaces.id", None),
        "study": (IdType(), "studies.id", "CASCADE"),
        "hub": (IdType(), "hubs.id", "CASCADE"),
    }[owner]
    owner_id = Column(f"{owner}_id", kind, sa.ForeignKey(target, ondelete=on_delete), nullable=False)
    by_owner = sa.Index(None, owner_id.name, "id")
    return Table(name, metadata, Column("id", IdType, primary_key=True), owner_id, *columns, by_owner)


def insert_if_absent(connection: Connection, table: Table, **values: Any) -> bool:
    """Insert a row unless its key is taken, and say whether it was inserted. A rival transaction is waited for."""
    dialect = sqlite if connection.dialect.name == "sqlite" else postgresql
    statement: sa.Insert = dialect.insert(table).values(**values).on_conflict_do_nothing()
    return connection.execute(statement.returning(*table.primary_key)).first() is not None


def delete_by_revision(
    connection: Connection, table: Table, owned: ColumnElement[bool], revisions: Container[int]
) -> list[str]:
    """Delete the owned rows whose `revision` is among these, which may be more than SQL takes. Returns their ids."""
    rows = connection.execute(sa.select(table.c.id, table.c.revision).where(owned)).all()
    ids = [row.id for row in rows if row.revision in revisions]
    if ids:
        connection.execute(table.delete().where(table.c.id == sa.bindparam("chosen")), [{"chosen": one} for one in ids])
    return ids


def check_cursor(cursor: str, pattern: str) -> None:
    if not re.fullmatch(pattern, cursor):
        fault = Fault("use the next_cursor of the page before", parameter="cursor")
        raise InvalidInputError("The cursor is not one of this list's.", [fault])


def page(
    connection: Connection,
    query: sa.Select[*tuple[Any, ...]],
    key: ColumnElement[Any],
    make: Callable[[RowMapping], T],
    limit: int | None,
    cursor: str | None,
) -> Page[T]:
    """What `make` makes of the rows after `cursor`, in the order of `key`, an id or an integer."""
    if cursor is not None:
        by_id = isinstance(key.type, IdType)
        check_cursor(cursor, _ID.pattern if by_id else "[0-9]{1,9}")
        query = query.where(key > (cursor if by_id else int(cursor)))
    rows = list(connection.execute(query.order_by(key).limit(limit and limit + 1)).mappings())
    shown = rows[:limit]
    return Page(items=list(map(make, shown)), next_cursor=str(shown[-1][key]) if len(rows) > len(shown) else None)
