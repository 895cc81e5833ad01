"""Consistent copies of a live database: to a file with its own tools, back again, and from SQLite to Postgres."""

import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Table, func, inspect, select

from app.storage import postgres, schema
from app.storage.database import Database
from panelscore.errors import ConflictError, InvalidInputError, UnavailableError

_SQLITE_MAGIC, _POSTGRES_MAGIC = b"SQLite format 3\0", b"PGDMP"
_BATCH_BYTES, _BATCH_ROWS = 8_000_000, 1_000
_SWEEP = "import shutil, sys; sys.stdin.read(); shutil.rmtree(sys.argv[1], ignore_errors=True)"


def back_up(database: Database, target: Path) -> None:
    """Write a new file: a SQLite database, or an archive in pg_dump's custom format."""
    if target.exists():
        raise ConflictError(f"{target} exists, and a backup never overwrites.")
    if not _has_tables(database):
        raise ConflictError(f"There is no Panelscore database at {database.place}.")
    with _complete_or_absent(target) as partial:
        if database.is_sqlite:
            _copy_sqlite(Path(str(database.url.database)), partial)
        else:
            # The background engine's schema holds no results, and workers make it again.
            options = ["--format=custom", "--exclude-schema=dbos", f"--file={partial}"]
            own = _own_schema(database)
            _run(database, "pg_dump", *options, *([f'--schema="{own}"'] if own else []))


def restore(database: Database, source: Path) -> None:
    """Fill an empty database from a backup of the same kind. It is restored whole or not at all."""
    with source.open("rb") as file:
        if not file.read(16).startswith(_SQLITE_MAGIC if database.is_sqlite else _POSTGRES_MAGIC):
            kind, advice = ("SQLite", "") if database.is_sqlite else ("Postgres", " `panelscore copy` takes SQLite's.")
            raise InvalidInputError(f"{source} is not a backup of a {kind} database.{advice}")
    if _has_tables(database):
        raise ConflictError(f"The database {database.place} is not empty. Restore into a new one.")
    if database.is_sqlite:
        database.close()
        with _complete_or_absent(Path(str(database.url.database))) as partial:
            _copy_sqlite(source, partial)
            for leftover in ("-wal", "-shm"):  # SQLite would replay an earlier database's log into this one
                Path(f"{database.url.database}{leftover}").unlink(missing_ok=True)
    else:
        options = ["--no-owner", "--no-privileges", "--single-transaction", "--strict-names"]
        own = _own_schema(database)  # it exists, and must not be made again
        _run(database, "pg_restore", *options, *([f"--schema={own}"] if own else []), str(source.absolute()))
        if not _has_tables(database):
            raise ConflictError(
                f"{source} was restored into another schema than the URL's. Give the URL the search_path of the backup."
            )


def copy_to_postgres(source: Database, target: Database) -> dict[str, int]:
    """Copy whole or not at all, and return the number of rows in each table, and of `revisions`.

    The source is not changed: a snapshot of it is migrated, so it may be of an earlier release.
    """
    if not source.is_sqlite or target.is_sqlite:
        raise InvalidInputError(
            f"The copy goes from SQLite to Postgres, not from {source.place} to {target.place}. "
            "Between two of a kind, use `backup` and `restore`."
        )
    with _scratch_folder() as folder:
        back_up(source, Path(folder, "snapshot.db"))
        with closing(Database(f"sqlite:///{folder}/snapshot.db")) as snapshot:
            schema.migrate(snapshot)
            with target.explaining(), target.read() as connection:
                _check_empty(connection, target)  # a refusal must not migrate it
            schema.migrate(target)
            with target.explaining("cannot take the copy"), snapshot.read() as old, target.connect() as new:
                new.execution_options(idle_seconds=300)
                new.exec_driver_sql("LOCK TABLE workspaces")  # whatever is stored refers to one
                _check_empty(new, target)
                new.exec_driver_sql("DELETE FROM workspaces")
                for table in _tables():
                    for batch in _batches(old, table):
                        new.execute(table.insert(), batch)
                counts = {table.name: _count(new, table) for table in _tables()}
                counts["revisions"] = new.exec_driver_sql("SELECT coalesce(sum(revision), 0) FROM studies").scalar_one()
                new.commit()
    return counts


def _has_tables(database: Database) -> bool:
    if database.is_sqlite and not Path(str(database.url.database)).exists():
        return False
    with database.explaining(), database.read() as connection:
        found = inspect(connection).get_table_names()
        if not found:
            schema.check_encoding(connection)
    return bool(found)


def _own_schema(database: Database) -> str | None:
    """The schema of our tables, if a search_path sets them apart from whatever else the database holds."""
    with database.read() as connection:
        return connection.exec_driver_sql("SELECT nullif(current_schema(), 'public')").scalar()


@contextmanager
def _scratch_folder(parent: Path | None = None) -> Iterator[str]:
    """A private folder. Another process removes it when our pipe to that closes, as it also does if we are killed."""
    with (
        tempfile.TemporaryDirectory(dir=parent, prefix=".panelscore-") as folder,
        subprocess.Popen([sys.executable, "-I", "-c", _SWEEP, folder], stdin=subprocess.PIPE, start_new_session=True),
    ):
        yield folder


@contextmanager
def _complete_or_absent(target: Path) -> Iterator[Path]:
    """A file that only its owner can read, which takes the target's name once it is whole and on disk."""
    with _scratch_folder(target.absolute().parent) as folder:
        partial = Path(folder, "partial")
        partial.touch(mode=0o600)
        yield partial
        with partial.open("r+b") as file:
            os.fsync(file.fileno())
        partial.replace(target)


def _copy_sqlite(source: Path, target: Path) -> None:
    try:
        with closing(sqlite3.connect(source)) as old, closing(sqlite3.connect(target)) as new:
            old.backup(new)
            new.execute("PRAGMA journal_mode = DELETE")  # one file, which opens on a read-only disk
            (verdict,) = new.execute("PRAGMA integrity_check").fetchone()
    except sqlite3.DatabaseError as error:
        verdict = str(error)
    if verdict != "ok":
        raise InvalidInputError(f"{source} cannot be copied whole: {verdict}")


def _run(database: Database, tool: str, *arguments: str) -> None:
    if not shutil.which(tool):
        raise UnavailableError(f"{tool} is not on the PATH. Install Postgres's client programs.")
    from psycopg.conninfo import make_conninfo

    parameters = postgres.libpq_parameters(database.url)
    # The password goes by the environment, since anybody on the machine can read a command line.
    password = {"PGPASSWORD": str(parameters.pop("password"))} if "password" in parameters else {}
    command = [tool, "--no-password", f"--dbname={make_conninfo(**parameters)}", *arguments]
    finished = subprocess.run(
        command, env=os.environ | password, capture_output=True, text=True, errors="replace", check=False
    )
    if finished.returncode:
        raise UnavailableError(f"{tool} failed: {finished.stderr.strip()}")


def _check_empty(connection: Connection, database: Database) -> None:
    """A new database has no tables, or only the default workspace."""
    present = inspect(connection).get_table_names()
    if any(_count(connection, table) > (table.name == "workspaces") for table in _tables() if table.name in present):
        raise ConflictError(f"The database {database.place} is not empty. Copy into a new one.")


def _tables() -> list[Table]:
    """The heartbeats stay behind, with the workers that made them."""
    return [table for table in schema.tables() if table.name != "workers"]


def _batches(connection: Connection, table: Table) -> Iterator[list[dict[str, Any]]]:
    batch, size = [], 0
    for row in connection.execute(select(table)).mappings():
        batch.append(dict(row))
        size += sum(len(value) for value in row.values() if isinstance(value, str | bytes))
        if size > _BATCH_BYTES or len(batch) == _BATCH_ROWS:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _count(connection: Connection, table: Table) -> int:
    return connection.execute(select(func.count()).select_from(table)).scalar_one()
