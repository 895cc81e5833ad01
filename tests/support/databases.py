"""New databases of both kinds, which never touch the data of a configured one.

Their commits do not wait for the disk. That changes nothing unless the machine itself goes down.
"""

import sqlite3
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from click.testing import CliRunner
from sqlalchemy import Pool, event, make_url

from app.config import Config
from app.services.scope import open_scope
from benchmarks.databases import administer, new_database, postgres_answers
from panelscore.cli.main import main
from tests.support.environment import require, until_the_end


@event.listens_for(Pool, "checkout")
def _do_not_wait_for_the_disk(connection, *_):
    if isinstance(connection, sqlite3.Connection):
        connection.execute("PRAGMA synchronous = OFF")


@contextmanager
def empty_database(kind, folder, encoding="UTF8", template=None):
    """`new_database`, or a skip if there is no Postgres."""
    require(kind == "sqlite" or postgres_answers(), "no Postgres answers at PANELSCORE_TEST_POSTGRES_URL")
    with new_database(kind, folder, encoding, template) as url:
        if kind == "postgres":
            administer(f"ALTER DATABASE {make_url(url).database} SET synchronous_commit = off")
        yield url


def scope_at(url):
    """The default workspace of this database, for a `with` block."""
    return closing(open_scope(Config(database_url=url)))


@cache
def _template(kind):
    url = until_the_end(empty_database(kind, Path(until_the_end(TemporaryDirectory()))))
    with scope_at(url) as scope:
        scope.migrate()
    return url


def migrated_database(kind, folder):
    """Like `empty_database`, but a copy of one on which the migrations have run."""
    return empty_database(kind, folder, template=_template(kind))


def only(kind):
    """Run a test on one kind of database, where its fixtures would give both."""
    return pytest.mark.parametrize("database_kind", [kind], indirect=True)


def panelscore(database_url, *arguments):
    """The result of a command on this database."""
    return CliRunner().invoke(main, list(map(str, arguments)), env={"PANELSCORE_DATABASE_URL": database_url})
