"""What is special about SQLite."""

import sqlite3
import time
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event

_ATTEMPT_SECONDS = 0.2


def make_engine(url: URL, lock_seconds: float) -> Engine:
    options = {"timeout": lock_seconds, "isolation_level": None}
    engine = create_engine(url, connect_args=options, pool_size=8, max_overflow=-1, hide_parameters=True)

    @event.listens_for(engine, "connect")
    def prepare(connection: sqlite3.Connection, _record: Any) -> None:
        deadline = time.monotonic() + lock_seconds
        while True:
            try:
                connection.execute("PRAGMA journal_mode = WAL")
                break
            except sqlite3.OperationalError as error:
                # Two processes that switch a new file to WAL together do not wait for each other.
                if error.sqlite_errorname != "SQLITE_BUSY" or time.monotonic() > deadline:
                    raise
                time.sleep(0.02)
        for pragma in ("synchronous = FULL", "foreign_keys = ON", "secure_delete = ON"):
            connection.execute(f"PRAGMA {pragma}")

    return engine


def empty_log(connection: Connection, seconds: float, lock_seconds: float) -> bool:
    """Empty the write-ahead log, trying for `seconds`. An attempt holds up writers, so each is short."""
    deadline = time.monotonic() + seconds
    connection.exec_driver_sql(f"PRAGMA busy_timeout = {_ATTEMPT_SECONDS * 1000:.0f}")
    try:
        while connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").one().busy:
            if time.monotonic() > deadline:
                return False
            time.sleep(_ATTEMPT_SECONDS)
        return True
    finally:
        connection.exec_driver_sql(f"PRAGMA busy_timeout = {lock_seconds * 1000:.0f}")


def cause(error: BaseException) -> str | None:
    """The error's message if it is one of SQLite's own, which quote no value. Those of Python's driver may."""
    return None if getattr(error, "sqlite_errorname", "SQLITE_CONSTRAINT").count("CONSTRAINT") else str(error)
