"""Durable background work."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sqlalchemy import Connection

from app.services.scope import Scope


@contextmanager
def removing_jobs(scope: Scope) -> Iterator[Callable[[Connection, str], None]]:
    """Around the transaction that deletes a study or hub; call what it gives with that transaction and the id."""
    yield lambda connection, owner_id: None
