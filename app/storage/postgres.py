"""What is special about Postgres, as it is hosted: behind a pooler, across a network that may fall silent.

A pooler in transaction mode gives each transaction another session. So nothing here outlives a transaction: no prepared
statement, no session setting and no session lock.
"""

import socket
import time
from collections.abc import Callable, Generator
from contextlib import suppress
from typing import Any, cast

from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, text

from panelscore.errors import InvalidInputError

UNTRANSLATABLE, _READ_ONLY = "22P05", "25006"
# The classes of SQLSTATE that are about connections, rights, names, resources and locks, and so quote no row.
_SAFE_CLASSES = ("08", "25", "28", "3D", "3F", "40", "42", "53", "55", "57")
_WORKER = "panelscore worker"
# The least time that a statement gets while the server says that it is at work on it.
_STATEMENT_SECONDS = 600
_ANY = 0
_AT_WORK = (
    f"SELECT 1 FROM pg_stat_activity WHERE %s IN (pid, {_ANY}) AND pid <> pg_backend_pid() AND state = 'active' "
    "AND wait_event_type IS DISTINCT FROM 'Client'"
)
_DEFAULTS = {
    "client_encoding": "utf8",
    "connect_timeout": "3",
    # Without these, a server that vanishes holds a request for as long as the kernel keeps trying.
    "tcp_user_timeout": "15000",
    "keepalives_idle": "10",
    "keepalives_interval": "2",
}
# What other drivers need in the URL of a pooler, and hosts therefore print there.
_IGNORED = ("pgbouncer", "statement_cache_size")


def libpq_parameters(url: URL) -> dict[str, Any]:
    """The URL as the keywords that psycopg, pg_dump and pg_restore share."""
    from psycopg import ProgrammingError
    from psycopg.conninfo import make_conninfo

    try:
        _, given = url.get_dialect()().create_connect_args(
            url.difference_update_query(["prepare_threshold", *_IGNORED])
        )
        make_conninfo(**given)
    except (ProgrammingError, exc.ArgumentError) as error:
        cause = str(error).strip() if isinstance(error, ProgrammingError) else "its hosts and ports do not match"
        raise InvalidInputError(f"PANELSCORE_DATABASE_URL cannot be used: {cause}.", code="invalid_setting") from None
    return _DEFAULTS | dict(given)


def make_engine(url: URL, lock_seconds: float, idle_seconds: float, patience: float, is_worker: bool) -> Engine:
    """The server has `patience` seconds to begin a transaction, and longer for a statement that it is at work on."""
    import psycopg  # slow to import, and SQLite does without

    parameters, threshold = libpq_parameters(url), _prepare_threshold(url)

    class Impatient(psycopg.Connection[Any]):
        """In a transaction it knows the server's process, which a pooler picks anew for each."""

        backend: int | None = None
        silence = patience

        def wait(self, gen: Any, *arguments: Any, **options: Any) -> Any:
            steps = _until_silent(gen, self.pgconn.socket, self.silence, self.is_at_work)
            return super().wait(steps, *arguments, **options)

        def is_at_work(self) -> bool:
            if self.backend is None:
                return False
            with suppress(psycopg.Error), connect() as other:
                return bool(other.execute(_AT_WORK, [self.backend]).fetchone())
            return False

    def connect() -> Impatient:
        return Impatient.connect(autocommit=True, prepare_threshold=threshold, **parameters)

    engine = create_engine(
        "postgresql+psycopg://",
        creator=connect,
        pool_size=5,
        max_overflow=10,
        pool_timeout=lock_seconds,
        pool_pre_ping=True,
        hide_parameters=True,
        use_native_hstore=False,
    )

    @event.listens_for(engine, "begin")
    def bound(connection: Connection) -> None:
        """Bound every transaction, the engine's too. The server then drops a client that is gone, with its locks."""
        options, driver = connection.get_execution_options(), cast(Impatient, connection.connection.dbapi_connection)
        level, idle = options.get("isolation_level"), options.get("idle_seconds", idle_seconds)
        # A worker soon tries again. Others hold on for about as long as a lock may keep them.
        silence = max(options.get("lock_seconds", 0), patience if is_worker else 2.5 * patience)
        if level == "AUTOCOMMIT":  # for VACUUM and new indexes, whose process cannot be known
            driver.backend, driver.silence = _ANY, silence
            return
        settings = {
            "lock_timeout": round(1000 * options.get("lock_seconds", lock_seconds)),
            "idle_in_transaction_session_timeout": round(1000 * idle),
            "tcp_keepalives_idle": max(round(idle / 2), 1),
            "tcp_keepalives_interval": max(round(idle / 6), 1),
            "tcp_keepalives_count": 3,
            **({"application_name": _WORKER} if is_worker else {}),
        }
        # In one message: a client that stopped after a bare BEGIN would keep a pooler's connection for good.
        begin = f"BEGIN ISOLATION LEVEL {level}" if level else "BEGIN"
        driver.autocommit = True
        connection.exec_driver_sql(begin + "".join(f"; SET LOCAL {n} = '{value}'" for n, value in settings.items()))
        driver.backend = connection.exec_driver_sql("SELECT pg_backend_pid()").scalar()
        driver.silence = silence

    @event.listens_for(engine, "checkin")
    def forget_transaction(driver: Impatient | None, _record: Any) -> None:
        if driver:
            driver.backend, driver.silence = None, patience

    @event.listens_for(engine, "handle_error")
    def reconnect(context: Any) -> None:
        """After a failover, the old server takes no writes, and the name in the URL leads to the new one."""
        if getattr(context.original_exception, "sqlstate", None) == _READ_ONLY:
            context.is_disconnect = True

    return engine


def _prepare_threshold(url: URL) -> int | None:
    """Statements are prepared only if the URL asks for it with a number above 0."""
    given = str(url.query.get("prepare_threshold", "")).lower()
    if given in ("", "none", "null", "off", "false"):
        return None
    if not given.isdecimal():
        detail = "PANELSCORE_DATABASE_URL cannot be used: prepare_threshold is a whole number, or none."
        raise InvalidInputError(detail, code="invalid_setting")
    # To psycopg 0 means always. To JDBC it means never, and that is what people who write it behind a pooler want.
    return int(given) or None


def _until_silent(
    steps: Generator[Any, Any, Any], descriptor: int, seconds: float, is_at_work: Callable[[], bool]
) -> Generator[Any, Any, Any]:
    """One of psycopg's exchanges, broken off when the server is silent this long and not at work on it.

    Keepalives do not do this: a proxy would answer them, and so would the kernel of a frozen server.
    """
    heard = asked = time.monotonic()
    ready, is_lost = None, False
    while True:
        try:
            wanted = steps.send(ready)
        except StopIteration as end:
            return end.value
        if ready := (yield wanted):
            heard = asked = time.monotonic()
            is_lost = False
        elif is_lost:  # only now, since the answer may have come while we asked
            with suppress(OSError), socket.fromfd(descriptor, socket.AF_INET, socket.SOCK_STREAM) as line:
                line.shutdown(socket.SHUT_RDWR)
        elif time.monotonic() - asked > seconds:
            is_lost = time.monotonic() - heard > max(20 * seconds, _STATEMENT_SECONDS) or not is_at_work()
            asked = time.monotonic()


def end_silent_workers(connection: Connection, seconds: float) -> None:
    """End workers' transactions that have waited this long for their client, with locks or a pooler's connection.

    The server does so by itself between two statements, but not when it has half received or half answered one.
    """
    statement = text(
        "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() "
        "AND usename = session_user AND application_name = :name "
        "AND wait_event_type = 'Client' AND state_change < now() - make_interval(secs => :seconds)"
    )
    connection.execute(statement, {"name": _WORKER, "seconds": seconds})


def cause(error: BaseException) -> str | None:
    """The error's first sentence, if it is of a kind that quotes no row."""
    import psycopg

    if not isinstance(error, psycopg.Error):
        return None
    if error.sqlstate is None:
        return str(error) if isinstance(error, psycopg.OperationalError) else None
    return error.diag.message_primary if error.sqlstate.startswith(_SAFE_CLASSES) else None
