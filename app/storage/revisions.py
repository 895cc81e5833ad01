"""What a study's revisions have beside their parts: the log of changes, the headings with the rounds, and settings.

An answer takes some 30 bytes, and a row with an index entry takes twice that before it holds anything. So the revision
that one answer makes is one row of the log, which is also the record of its Idempotency-Key. Headings and settings have
a row only when they change, and that counts until the next.
"""

import secrets
from collections.abc import Callable, Mapping
from datetime import datetime
from itertools import zip_longest
from typing import Any

import sqlalchemy as sa
from sqlalchemy import BigInteger, Column, ColumnElement, Connection, Index, Integer, Table, Text, func, select

from app.storage.columns import Timestamp, insert_if_absent, metadata
from panelscore.studies.models.stored import Round

NO_PART, NO_SETTINGS = 0, "null"


def study_column(*, primary_key: bool = True) -> Column[int]:
    return Column("study", sa.ForeignKey("studies.number", ondelete="CASCADE"), primary_key=primary_key, nullable=False)


def _by_revision(name: str, *columns: Column[Any]) -> Table:
    revision = Column("revision", Integer, primary_key=True, autoincrement=False)
    return Table(name, metadata, study_column(), revision, *columns)


# A revision has a row for each part that it edits, or else one with no part. Postgres needs no padding in this order.
changes = Table(
    "study_changes",
    metadata,
    Column("id", BigInteger, primary_key=True, autoincrement=False),  # the hash of an Idempotency-Key, or random
    Column("created_at", Timestamp, nullable=False),
    study_column(primary_key=False),
    Column("revision", Integer, nullable=False),
    Column("part", Integer, nullable=False),
    Column("fingerprint", Integer),
    Column("edit", Text),
    Index(None, "study", "part"),
)

# Every revision that adds or removes a part has a heading, so an erasure can count an expert off row by row.
headings = _by_revision(
    "study_headings",
    Column("created_at", Timestamp, nullable=False),
    Column("round", Integer, nullable=False),
    Column("n_experts", Integer, nullable=False),
    Column("n_items", Integer, nullable=False),
    Column("name", Text),
)

settings = _by_revision("study_settings", Column("content", Text, nullable=False))


def random_id() -> int:
    return secrets.randbits(64) - 2**63


def in_force(table: Table, study: object, revision: object) -> ColumnElement[bool]:
    """Picks the heading or the settings of a revision. The study's number and the revision may be columns."""
    earlier = table.alias()
    last = select(func.max(earlier.c.revision)).where(earlier.c.study == study, earlier.c.revision <= revision)
    return (table.c.study == study) & (table.c.revision == last.correlate_except(earlier).scalar_subquery())


def log(
    connection: Connection, study: int, revision: int, moment: datetime, edits: Mapping[int, str], **key: int
) -> bool:
    """Record a revision with its edits by part. `key` has an `id` and a `fingerprint`; False if that id is taken."""
    first, *others = (
        {"id": random_id(), "created_at": moment, "study": study, "revision": revision, "part": part, "edit": edit}
        for part, edit in edits.items() or [(NO_PART, None)]
    )
    is_free = insert_if_absent(connection, changes, **first | key)
    if is_free and others:
        connection.execute(changes.insert(), others)
    return is_free


def add_heading(connection: Connection, study: int, revision: int, moment: datetime, **heading: object) -> None:
    connection.execute(headings.insert(), {"study": study, "revision": revision, "created_at": moment, **heading})


def rounds(connection: Connection, study: int) -> list[Round]:
    firsts = select(func.min(headings.c.revision)).where(headings.c.study == study).group_by(headings.c.round)
    query = select(headings).where(headings.c.study == study, headings.c.revision.in_(firsts))
    starts = connection.execute(query.order_by(headings.c.revision)).all()
    return [
        Round(
            round=start.round,
            started_at=start.created_at,
            ended_at=following.created_at if following else None,
            first_revision=start.revision,
            last_revision=following.revision - 1 if following else None,
        )
        for start, following in zip_longest(starts, starts[1:])
    ]


def read_settings(connection: Connection, study: int, revision: int) -> str:
    """The study's own settings at a revision, as JSON."""
    return connection.scalar(select(settings.c.content).where(in_force(settings, study, revision))) or NO_SETTINGS


def add_settings(connection: Connection, study: int, revision: int, content: str) -> None:
    connection.execute(settings.insert(), {"study": study, "revision": revision, "content": content})


def rewrite_settings(connection: Connection, study: int, rewrite: Callable[[str], str]) -> bool:
    """Change the settings of every revision in place, and say whether any differ now."""
    rows = connection.execute(select(settings).where(settings.c.study == study)).all()
    changed = {row.revision: content for row in rows if (content := rewrite(row.content)) != row.content}
    for revision, content in changed.items():
        connection.execute(settings.update().where(in_force(settings, study, revision)).values(content=content))
    return bool(changed)
