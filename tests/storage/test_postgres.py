"""Postgres as it is hosted: its URLs, encodings and errors, and clients that fall silent."""

import traceback
from contextlib import closing, suppress

import pytest
from sqlalchemy import event, exc, text

from app.storage import postgres, schema
from app.storage.database import Database
from benchmarks.databases import SilentNetwork
from panelscore.errors import InvalidInputError, PanelscoreError, UnavailableError
from tests.support.databases import empty_database, only, panelscore
from tests.support.postgres import pgbouncer
from tests.support.processes import wait_until
from tests.support.release import for_a_release

LOCK = "SELECT id FROM workspaces FOR UPDATE"


@only("postgres")
@pytest.mark.parametrize(
    ("query", "threshold"),
    [("", None), ("?prepare_threshold=", None), ("?prepare_threshold=0", None), ("?prepare_threshold=None", None),
     ("?prepare_threshold=3", 3), ("?pgbouncer=true&options=-c%20timezone%3DAsia/Tokyo", None)],
)  # fmt: skip
def test_statements_are_prepared_only_on_request(empty_database_url, query, threshold):
    with closing(Database(empty_database_url + query)) as database, database.read() as connection:
        assert connection.connection.driver_connection.prepare_threshold == threshold


@pytest.mark.parametrize("query", ["prepare_threshold=soon", "no_such_option=1"])
def test_an_option_that_cannot_be_used_is_named(query):
    with pytest.raises(InvalidInputError, match=query.partition("=")[0]) as refusal:
        Database(f"postgresql://user:hush@127.0.0.1/db?{query}")
    assert "hush" not in str(refusal.value)


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_a_database_that_cannot_hold_every_name_is_refused_with_the_cause(tmp_path, encoding):
    (tmp_path / "dump").write_bytes(b"PGDMP")
    with empty_database("postgres", tmp_path, encoding) as url:
        for command in (["migrate"], ["worker", "--check"], ["restore", tmp_path / "dump"]):
            assert panelscore(url, *command).output.startswith(f"Error: The database's encoding is {encoding}")


@only("postgres")
def test_the_operator_is_told_why_a_database_cannot_be_opened(empty_database_url, tmp_path):
    for command in (["migrate"], ["worker", "--check"], ["backup", tmp_path / "dump"]):
        assert "does not exist" in panelscore(f"{empty_database_url}_absent", *command).output


@only("postgres")
def test_a_server_that_takes_no_writes_is_unavailable(database_url):
    with closing(Database(f"{database_url}?options=-c%20default_transaction_read_only%3Don")) as standby:
        schema.check_schema(standby)
        with pytest.raises(UnavailableError), standby.write() as connection:
            connection.execute(text(LOCK))


def test_an_error_of_the_database_quotes_no_row(scope, caplog):
    insert = text("INSERT INTO workspaces SELECT :name, created_at FROM workspaces")
    with pytest.raises(PanelscoreError) as refusal, scope.database.explaining(), scope.database.write() as connection:
        [connection.execute(insert, {"name": "Confidential"}) for _ in range(2)]
    told = "".join(traceback.format_exception(refusal.value, limit=0)) + str([vars(r) for r in caplog.records])
    assert "Confidential" not in told
    assert ("IntegrityError" if scope.database.is_sqlite else "UniqueViolation") in told


@only("postgres")
def test_a_client_that_pauses_in_a_write_loses_its_locks(scope):
    def pause():
        with closing(Database(scope.config.database_url, 0.3, is_worker=True)) as slow, slow.write() as held:
            held.execute(text(LOCK))
            with scope.database.write() as connection:
                assert connection.scalar(text(LOCK)) == "default"

    with pytest.raises(UnavailableError):
        pause()


@only("postgres")
def test_the_wait_for_a_lock_ends(scope):
    with scope.database.write() as held:
        held.execute(text(LOCK))
        with pytest.raises(UnavailableError), scope.database.connect() as connection:
            connection.execution_options(lock_seconds=0.05).execute(text(LOCK))


@pytest.mark.release
@pytest.mark.slow
@only("postgres")
def test_a_worker_that_has_sent_half_a_statement_gives_up_and_is_ended_by_another(scope):
    def write(database):
        with database.write() as connection:
            connection.execute(text(LOCK))
            connection.execute(text("SELECT :words"), {"words": "last words"})

    def is_free():
        with scope.database.write() as connection:
            postgres.end_silent_workers(connection, 0.5)
            return connection.scalar(text(f"{LOCK} SKIP LOCKED"))

    with (
        SilentNetwork(scope.config.database_url, b"last words") as network,
        closing(Database(network.url, 1, is_worker=True)) as database,
    ):
        with pytest.raises(UnavailableError):
            write(database)
        assert network.fell_silent.is_set()
        with scope.database.write() as connection:
            assert connection.scalar(text(f"{LOCK} SKIP LOCKED")) is None  # the server's own timeout has passed
        wait_until(is_free, "the lock")


@pytest.mark.slow
@only("postgres")
@pytest.mark.parametrize("words", [b"BEGIN", *for_a_release(b"workspaces", b"COMMIT")])
def test_a_request_gives_up_on_a_silent_server(database_url, words):
    with (
        SilentNetwork(database_url, words) as network,
        closing(Database(network.url, worker_timeout=1)) as database,
        pytest.raises(UnavailableError),
        database.write() as connection,
    ):
        connection.execute(text(LOCK))
    assert network.fell_silent.is_set()


@pytest.mark.slow
@only("postgres")
@pytest.mark.parametrize("level", ["READ COMMITTED", *for_a_release("AUTOCOMMIT")])
def test_a_statement_that_the_server_is_at_work_on_is_not_cut_short(database_url, level):
    with (
        pgbouncer(database_url, sessions=2) as url,
        closing(Database(url, 1, is_worker=True)) as database,
        database.connect() as connection,
    ):
        connection.execution_options(isolation_level=level)
        assert connection.scalar(text("SELECT 1 FROM pg_sleep(:seconds)"), {"seconds": 1.5 * database.patience})


@pytest.mark.slow
@only("postgres")
def test_a_worker_that_stops_in_a_read_or_just_after_begin_gives_a_pooler_its_connections_back(database_url):
    def stop_here(*_):
        with closing(Database(url)) as service, service.write() as connection:
            written.append(connection.scalar(text(LOCK)))

    written = []
    with pgbouncer(database_url, sessions=1) as url, closing(Database(url, 0.3, is_worker=True)) as worker:
        with suppress(UnavailableError), worker.read() as reading:
            reading.execute(text("SELECT 1"))
            stop_here()
        event.listen(worker.engine, "after_cursor_execute", stop_here, once=True)
        with pytest.raises(exc.DBAPIError), worker.engine.begin():  # as the engine begins its own
            pass
    assert written == ["default"] * 2


@only("postgres")
def test_a_read_sees_one_moment_and_a_write_is_whole_or_absent(scope):
    database, count = scope.database, text("SELECT count(*) FROM workspaces")
    insert = text("INSERT INTO workspaces SELECT 'other', created_at FROM workspaces")
    with suppress(KeyError), database.write() as connection:
        connection.execute(insert)
        raise KeyError
    with database.read() as reading:
        assert reading.scalar(count) == 1
        with database.write() as connection:
            connection.execute(insert)
        assert reading.scalar(count) == 1
