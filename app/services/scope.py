"""Where a use case runs."""

from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Concatenate, ParamSpec, TypeVar

from sqlalchemy import Connection

from app.config import Config
from app.jobs.engine import forget_jobs
from app.storage import analyses, schema
from app.storage.database import Database
from panelscore.errors import StaleRevisionError

P = ParamSpec("P")
T = TypeVar("T")


@dataclass(frozen=True)
class Scope:
    """A database, the limits, the caller's key with its one workspace, and the conditions of the request."""

    database: Database
    config: Config
    workspace: str = "default"
    key_id: str | None = None
    read_only: bool = False
    if_match: Container[int] | None = None
    """The revisions at which the caller expects the study or hub to be, or None for any."""
    idempotency_key: str | None = None
    """See `Once`."""

    def check_revision(self, thing: str, revision: int) -> None:
        if self.if_match is not None and revision not in self.if_match:
            detail = f"The {thing} is now at revision {revision}. Read it again, then repeat the request."
            raise StaleRevisionError(detail)

    @contextmanager
    def deleting(self, any_id: str) -> Iterator[Connection]:
        """The transaction that deletes a study, hub or analysis. The analyses go as it ends, and then every trace."""
        with self.database.write(any_id) as connection:
            yield connection
            deleted = analyses.delete(connection, self.workspace, any_id)
        forget_jobs(self.database, deleted)
        self.database.forget_deleted()

    def migrate(self) -> None:
        schema.migrate(self.database)

    def check_ready(self) -> None:
        schema.check_schema(self.database)

    def close(self) -> None:
        self.database.close()


def reading(query: Callable[Concatenate[Connection, str, P], T]) -> Callable[Concatenate[Scope, P], T]:
    """The use case that is one query. It takes a scope in place of the connection and the workspace."""

    def read(scope: Scope, /, *arguments: P.args, **options: P.kwargs) -> T:
        with scope.database.read() as connection:
            return query(connection, scope.workspace, *arguments, **options)

    return read


def open_scope(config: Config, *, for_worker: bool = False) -> Scope:
    """The default workspace of the configured database. Nothing connects yet."""
    return Scope(Database(config.database_url, config.worker_timeout_seconds, for_worker), config)
