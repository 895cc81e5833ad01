"""Background work without a worker, and what it leaves in the database."""

import subprocess
import zlib
from contextlib import suppress
from pathlib import Path
from unittest import mock

from sqlalchemy import inspect, select, table, text

from app.services.runner import make_runner
from app.storage import analyses


def run_jobs(scope):
    """Run every unfinished analysis of every workspace to its end, in this process."""
    with scope.database.read() as connection:
        jobs = analyses.unfinished(connection)
    runner = make_runner(scope)
    for job_id, n_chunks in jobs.items():
        for number in range(n_chunks):
            runner.run(job_id, number)


def database_dump(scope):
    """Every value in every table, the engine's too, as bytes. Compressed chunks are unpacked."""
    values = []
    with scope.database.read() as connection:
        for schema in [None] if scope.database.is_sqlite else ["public", "dbos"]:
            for name in inspect(connection).get_table_names(schema):
                rows = connection.execute(select(text("*")).select_from(table(name, schema=schema)))
                values += [_as_bytes(value) for row in rows for value in row]
    return b"\n".join(values)


def database_traces(scope):
    """`database_dump`, and for SQLite every byte of its files too: free pages and the write-ahead log."""
    file = Path(scope.database.url.database or "")
    files = file.parent.glob(f"{file.name}*") if scope.database.is_sqlite else ()
    # By another process, since closing a file in this one would drop SQLite's locks on it.
    return database_dump(scope) + b"".join(subprocess.check_output(["cat", one]) for one in files)


def _as_bytes(value):
    if not isinstance(value, bytes):
        return str(value).encode()
    with suppress(zlib.error):
        return zlib.decompress(value)
    return value


def small_chunks(rows):
    """Within this, the analyses of studies that are submitted have chunks of this many rows, on any worker."""
    return mock.patch("panelscore.studies.analyses.work.CHUNK_ROWS", rows)
