"""Connections and transactions, alike on SQLite and Postgres."""

import logging
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from weakref import WeakValueDictionary

from sqlalchemy import URL, Connection, exc, make_url

from app.storage import postgres, sqlite
from panelscore.errors import InvalidInputError, PanelscoreError, UnavailableError

# How long a write waits for its turn or for a lock.
LOCK_SECONDS = 30
# How long Postgres lets a silent client hold locks. It is short enough for those who wait to outlast it.
IDLE_SECONDS = 15

logger = logging.getLogger(__name__)


def parse_url(text: str) -> URL:
    """The URL with its driver named, and a SQLite path made absolute."""
    forms = "PANELSCORE_DATABASE_URL is sqlite:///FILE or postgresql://USER:PASSWORD@HOST/DATABASE"
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        raise InvalidInputError(f"The database URL cannot be read. {forms}.", code="invalid_setting") from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database and url.database != ":memory:":
        return url.set(drivername="sqlite", database=str(Path(url.database).absolute()))
    raise InvalidInputError(f"That kind of database is not supported. {forms}.", code="invalid_setting")


class Database:
    """A pool of connections. Nothing connects until it is used, and no wait is without limit."""

    def __init__(self, url: str, worker_timeout: float = IDLE_SECONDS, is_worker: bool = False) -> None:
        self.url = parse_url(url)
        self.is_sqlite = self.url.drivername == "sqlite"
        self.place = self.url.set(query={}).render_as_string()  # for messages: it shows no password
        self.idle_seconds = min(worker_timeout, IDLE_SECONDS) if is_worker else IDLE_SECONDS
        # For an answer that takes no work. A pooler may first have to get a connection back from a silent worker.
        self.patience = max(1.2 * min(worker_timeout, IDLE_SECONDS), 2)
        # A read locks no row, so a request may pause in it for longer.
        self._read_idle_seconds = self.idle_seconds if is_worker else 60
        if self.is_sqlite:
            self.engine = sqlite.make_engine(self.url, LOCK_SECONDS)
        else:
            self.engine = postgres.make_engine(self.url, LOCK_SECONDS, self.idle_seconds, self.patience, is_worker)
        self._turns: WeakValueDictionary[str, threading.Semaphore] = WeakValueDictionary()
        self._turns_lock = threading.Lock()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """A transaction that sees the database as it was at one moment."""
        with self.connect() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.execution_options(isolation_level="REPEATABLE READ", idle_seconds=self._read_idle_seconds)
            yield connection
            connection.commit()

    @contextmanager
    def write(self, subject: str | None = None) -> Iterator[Connection]:
        """A transaction that commits on leaving. SQLite takes its one write lock at once; on Postgres, lock the row
        that you are about to change with `with_for_update`.

        Writes to one `subject` line up in this process first, so that they hold one connection between them and a
        write to anything else waits for one of them at most.
        """
        with self._turn(subject), self._turn("file" if self.is_sqlite else None), self.connect() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection
            connection.commit()

    @contextmanager
    def _turn(self, subject: str | None) -> Iterator[None]:
        if subject is None:
            yield
            return
        with self._turns_lock:
            turn = self._turns.setdefault(subject, threading.Semaphore())
        if not turn.acquire(timeout=LOCK_SECONDS):
            raise UnavailableError("The database is busy with other writes.", code="database_unavailable")
        try:
            yield
        finally:
            turn.release()

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        """A connection whose errors are ours. The driver's are dropped, since they quote the rows concerned."""
        try:
            with self.engine.connect() as connection:
                yield connection
        except exc.SQLAlchemyError as error:
            raise _without_data(error) from None

    @contextmanager
    def explaining(self, what: str = "cannot be opened") -> Iterator[None]:
        """For the operator's commands: an error names the database and the cause, which callers are not told."""
        try:
            yield
        except (OSError, exc.SQLAlchemyError, PanelscoreError) as error:
            known = _without_data(error) if isinstance(error, exc.SQLAlchemyError) else error
            causes = [str(known)] if isinstance(known, OSError) else getattr(known, "__notes__", None)
            if not causes:
                raise
            detail = f"The database {self.place} {what}: {causes[0]}"
            raise UnavailableError(detail, code="database_unavailable") from None

    def forget_deleted(self) -> None:
        """Empty SQLite's write-ahead log, which would hold deleted text for a while. A busy reader postpones it."""
        if self.is_sqlite:
            with self.connect() as connection:
                sqlite.empty_log(connection, 0, LOCK_SECONDS)

    def vacuum(self, *tables: str) -> None:
        """Drop what is left of deleted rows. SQLite writes its whole file anew; Postgres cleans these tables."""
        with self._turn("file" if self.is_sqlite else None), self.connect() as connection:
            if not self.is_sqlite:
                connection.execution_options(isolation_level="AUTOCOMMIT")
                connection.exec_driver_sql(f"VACUUM (SKIP_LOCKED, INDEX_CLEANUP ON) {', '.join(tables)}")
                return
            connection.exec_driver_sql("VACUUM")
        with self.connect() as connection:
            if not sqlite.empty_log(connection, LOCK_SECONDS, LOCK_SECONDS):
                raise UnavailableError("A long read keeps deleted rows in the database's log.")

    def close(self) -> None:
        self.engine.dispose()


def _without_data(error: exc.SQLAlchemyError) -> PanelscoreError:
    """The error for the caller, with its cause in a note for the operator."""
    original = getattr(error, "orig", None) or error
    state = getattr(original, "sqlstate", None) or ""
    made: PanelscoreError
    if state == postgres.UNTRANSLATABLE:
        made = InvalidInputError("The text has a character that the database's encoding lacks. It should be UTF8.")
    elif isinstance(error, exc.OperationalError | exc.InterfaceError | exc.TimeoutError) or (
        isinstance(error, exc.DBAPIError) and error.connection_invalidated
    ):
        made = UnavailableError("The database is not available.", code="database_unavailable")
    else:
        made = PanelscoreError("The database refused a statement. The service's log has the kind of error.")
        fields = {"error": type(original).__name__, "sqlstate": state}
        logger.error("The database refused a statement.", extra={"fields": fields})
    describe = sqlite.cause if isinstance(original, sqlite3.Error) else postgres.cause
    made.add_note(describe(original) or type(original).__name__)
    return made.with_traceback(error.__traceback__)
