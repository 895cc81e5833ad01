"""Background work on real processes, which are killed, stopped and cut off from their database."""

import json
import os
import re
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import cache

import psycopg
import pytest
from dbos import DBOS, DBOSClient
from sqlalchemy import make_url, text

from app.config import Config
from app.jobs.engine import forget_jobs
from app.jobs.heartbeat import count_workers_here
from app.services import analyses, backups, erasures, studies
from app.services.analyses import create_analysis
from app.services.runner import make_runner
from app.storage.analyses import lock_unfinished
from benchmarks.databases import POSTGRES_URL, SilentNetwork
from panelscore.background import UNFINISHED
from panelscore.studies.analyses import analyze
from panelscore.studies.models.analysis_requests import RobustnessRequest
from panelscore.studies.models.panel import Panel
from tests.compatibility.record import RELEASES
from tests.compatibility.stored_data import load_rows
from tests.support.databases import empty_database, only, panelscore, scope_at
from tests.support.jobs import database_dump, database_traces, small_chunks
from tests.support.postgres import pgbouncer
from tests.support.processes import Process, Server, is_running, listens, serving, wait_until
from tests.support.studies import random_panel

pytestmark = pytest.mark.slow

PANEL = Panel.model_validate_json(re.sub(r'"q(?=\d)', '"secret', random_panel(0, items=16).model_dump_json()))
REQUEST = RobustnessRequest(kind="item_robustness", max_excluded=2)
N_CHUNKS = 53  # of 2 rows each
QUICK = RobustnessRequest(kind="expert_robustness")
ENDLESS = RobustnessRequest(kind="item_robustness", max_excluded=13)


def submit(scope, request=REQUEST):
    with small_chunks(2):
        return create_analysis(scope, studies.create_study(scope, PANEL).id, request)


@cache
def undisturbed_result():
    with small_chunks(2):
        return analyze(PANEL, REQUEST)


def ended(scope, job):
    wait_until(lambda: analyses.get_analysis(scope, job.id, rows=False).status not in UNFINISHED, "the analysis")
    return analyses.get_analysis(scope, job.id)


def start_worker(scope, **settings):
    return Process(["worker"], scope.config.database_url, log_level="debug", **settings)


def events(process):
    lines = process.output().split("\n")[:-1]
    assert all(line.startswith("{") for line in lines), process.output()
    return [json.loads(line) for line in lines]


def started(process, count=1):
    """The log's line on the start of the process's last worker, once it has started `count` of them."""

    def lines():
        assert process.popen.poll() is None, process.output()
        return [event for event in events(process) if event["message"] == "A worker started."][count - 1 :]

    return wait_until(lines, "a worker")[-1]


def workflows(scope):
    return "workflow_status" if scope.database.is_sqlite else "dbos.workflow_status"


@contextmanager
def held_in_a_chunk(scope, job, worker_id):
    """Wait until some chunks are stored and this worker has another, and keep it there by locking the job."""
    query = text(f"SELECT 1 FROM {workflows(scope)} WHERE status = 'PENDING' AND executor_id = :id")
    wait_until(lambda: analyses.get_analysis(scope, job.id).progress, "a first chunk")
    while True:
        with scope.database.write() as connection:
            assert lock_unfinished(connection, job.id)
            if not scope.database.is_sqlite:  # only the job is locked, so every worker goes on until it needs it
                wait_until(lambda: connection.execute(query, {"id": worker_id}).first(), "the worker's chunk")
            if connection.execute(query, {"id": worker_id}).first():
                yield connection
                return
        time.sleep(0.01)


@pytest.mark.release
@only("sqlite")
def test_a_killed_server_goes_on_where_it_was_after_a_restart(scope):
    job, options = submit(scope), {"background_workers": 1, "worker_timeout_seconds": 3, "log_level": "debug"}
    with Server(scope.config.database_url, **options) as first, held_in_a_chunk(scope, job, started(first)["worker"]):
        first.kill()
    left = analyses.get_analysis(scope, job.id)
    assert left.status == "running"
    with serving(scope.config.database_url, **options) as second:
        assert ended(scope, job).result == undisturbed_result()
        assert second.http.get(f"/v1/analyses/{job.id}").json()["result"] == undisturbed_result().model_dump()
        redone = {event["chunk"] for event in events(second) if "chunk" in event}
    assert len(redone) <= N_CHUNKS - round(left.progress * (N_CHUNKS + 1))


@only("postgres")
def test_the_survivor_takes_over_from_a_killed_worker(scope):
    with start_worker(scope, worker_timeout_seconds=3) as doomed, start_worker(scope) as survivor:
        doomed_id = started(doomed)["worker"]
        started(survivor)
        job = submit(scope)
        with held_in_a_chunk(scope, job, doomed_id):
            doomed.kill()
        assert ended(scope, job).result == undisturbed_result()


@pytest.mark.release
@only("postgres")
def test_a_worker_that_falls_silent_in_a_write_holds_up_neither_others_nor_a_cancel(scope):
    locked, waiting = submit(scope), submit(scope, QUICK)
    with (
        SilentNetwork(scope.config.database_url, b"INSERT INTO analysis_chunks") as network,
        Process(["worker"], network.url, worker_timeout_seconds=3),
    ):
        wait_until(network.fell_silent.is_set, "the write")
        with scope.database.write() as connection:
            assert connection.scalars(text("SELECT id FROM analyses FOR UPDATE SKIP LOCKED")).all() == [waiting.id]
        with start_worker(scope, worker_timeout_seconds=3) as survivor:
            started(survivor)
            assert analyses.cancel_analysis(scope, locked.id).status == "cancelled"
            assert ended(scope, waiting).status == "succeeded"


@pytest.mark.release
@only("postgres")
def test_a_stop_in_the_middle_of_a_chunk_is_no_death(scope):
    job = submit(scope)
    with start_worker(scope) as stopped, held_in_a_chunk(scope, job, started(stopped)["worker"]):
        with scope.database.write() as connection:  # one more death would fail the job
            connection.execute(text(f"UPDATE {workflows(scope)} SET recovery_attempts = 5 WHERE status = 'PENDING'"))
        stopped.popen.terminate()
        assert stopped.popen.wait(90) == 0
    with start_worker(scope):
        assert ended(scope, job).result == undisturbed_result()


def test_what_the_first_release_left_in_the_queue_is_finished_after_the_upgrade(empty_database_url):
    stored = json.loads((RELEASES / "1.0.0" / "stored.json").read_text())
    job_id = stored["queued"].rpartition("/")[2]
    with scope_at(empty_database_url) as scope:
        load_rows(scope.database, stored["schema"], stored["rows"])
        url = scope.database.url.render_as_string(hide_password=False)
        DBOS.migrate(url)
        engine = DBOSClient(system_database_url=url, application_name="panelscore")
        # The names that 1.0.0 used, spelt out so that they cannot change with the code.
        names = {"workflow_name": "run_chunk", "queue_name": "chunks", "app_version": "1", "priority": 1}
        engine.enqueue(names | {"workflow_id": f"{job_id}-0"}, job_id, 0)
        engine.destroy()
        with scope.database.write() as connection:  # and its worker was killed with the chunk in hand
            connection.execute(text(f"UPDATE {workflows(scope)} SET status = 'PENDING', executor_id = 'gone'"))

        with start_worker(scope) as worker:
            started(worker)
            job = analyses.get_analysis(upgraded := replace(scope, workspace="fixture"), job_id)
            panel = studies.get_study(upgraded, job.study_id).panel
            assert ended(upgraded, job).result == analyze(panel, RobustnessRequest(kind="item_robustness"))
            wait_until(lambda: "Took over from workers that are gone." in worker.output(), "the log")


@only("postgres")
def test_everything_works_through_pgbouncer_in_transaction_mode(empty_database_url, monkeypatch, tmp_path):
    """The URL is as hosts print it: with an option of another driver, and with no database's name."""
    with pgbouncer(empty_database_url, sessions=2) as pooled:
        monkeypatch.setenv("PGDATABASE", make_url(pooled).database)
        url = f"{re.sub('/[^/]*[?]', '?', pooled)}&prepare_threshold="
        with serving(url, background_workers=2) as server, ThreadPoolExecutor(8) as threads:
            study = server.http.post("/v1/studies", json=PANEL.model_dump()).headers["location"]
            with scope_at(url) as scope:
                job = submit(scope, QUICK)
                answers = threads.map(lambda number: server.http.put(f"{study}/experts/{number}", json={}), range(60))
                assert sorted(answer.raise_for_status().json()["revision"] for answer in answers) == [*range(2, 62)]
                assert ended(scope, job).status == "succeeded"
            assert server.http.post(f"{study}/erasures", json={"expert_id": "0"}).status_code == 201
            started(server, 2)
            assert [event for event in events(server) if event["level"] == "error"] == []
        assert panelscore(url, "backup", tmp_path / "backup").exit_code == 0


@pytest.mark.release
def test_workers_that_start_together_share_the_work_and_stop_cleanly(empty_database_url):
    def check():
        return panelscore(empty_database_url, "worker", "--check")

    with (
        scope_at(empty_database_url) as scope,
        start_worker(scope) as one,
        start_worker(scope) as other,
    ):
        for worker in (one, other):
            started(worker)
        assert check().exit_code == 0

        # A study is deleted while both work on it, and a small job does not wait for the large one.
        large = submit(scope, ENDLESS)
        wait_until(lambda: all("A chunk is done" in worker.output() for worker in (one, other)), "both to take part")
        assert ended(scope, submit(scope, QUICK)).status == "succeeded"
        assert analyses.get_analysis(scope, large.id).status == "running"
        assert b"secret" in database_dump(scope)
        for study in studies.list_studies(scope, 10).items:
            studies.delete_study(scope, study.id)
        assert b"secret" not in database_dump(scope)
        wait_until(lambda: large.id.encode() not in database_dump(scope), "the engine to forget the job")

        assert ended(scope, submit(scope)).result == undisturbed_result()

        for worker in (one, other):
            worker.popen.terminate()
        assert [worker.popen.wait(90) for worker in (one, other)] == [0, 0]
        assert [event for worker in (one, other) for event in events(worker) if event["level"] == "error"] == []
        assert "secret" not in one.output() + other.output()
        assert (check().exit_code, check().stderr) == (1, "Error: No worker on this host is alive.\n")


@pytest.mark.release
def test_a_restored_job_is_resumed_and_neither_erasing_nor_deleting_needs_a_worker(scope, tmp_path):
    job = submit(scope)
    for number in range(0, N_CHUNKS, 2):
        make_runner(scope).run(job.id, number)
    backups.back_up(scope.config, tmp_path / "backup")
    with empty_database("sqlite" if scope.database.is_sqlite else "postgres", tmp_path) as url:
        backups.restore(Config(database_url=url), tmp_path / "backup")
        with scope_at(url) as restored, start_worker(restored) as worker:
            assert ended(restored, job).result == undisturbed_result()

            large = submit(restored, ENDLESS)
            with held_in_a_chunk(restored, large, started(worker)["worker"]):
                worker.kill()
            assert f"{large.id}-".encode() in database_dump(restored)
            erasures.erase_expert(restored, large.study_id, PANEL.experts[0].id)
            assert f"{large.id}-".encode() not in database_dump(restored)
            for study_id in (job.study_id, large.study_id):
                studies.delete_study(restored, study_id)
            assert not any(trace in database_traces(restored) for trace in (b"secret", large.id.encode()))


@pytest.mark.release
@only("postgres")
def test_a_worker_outlasts_an_outage_in_which_it_missed_being_given_a_chunk(scope):
    name = scope.database.url.database
    with (
        start_worker(scope, worker_timeout_seconds=2) as worker,
        psycopg.connect(POSTGRES_URL, autocommit=True) as admin,
    ):
        job = submit(scope)
        with held_in_a_chunk(scope, job, started(worker)["worker"]) as connection:
            given = text(
                f"UPDATE {workflows(scope)} SET status = 'PENDING', executor_id = :id WHERE status = 'ENQUEUED'"
            )
            wait_until(lambda: connection.execute(given, {"id": started(worker)["worker"]}).rowcount, "the next chunk")
            admin.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
            ours = connection.scalar(text("SELECT pg_backend_pid()"))
            others = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = %s AND pid <> %s"
            admin.execute(others, (name, ours))
            wait_until(lambda: worker.output().count("The database is not available") > 6, "the timeout to pass")
            admin.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")
        assert ended(scope, job).result == undisturbed_result()
        assert worker.output().count("A worker started.") == 1


@pytest.mark.release
@only("sqlite")
def test_a_server_replaces_a_dead_worker_and_leaves_none_behind_when_it_is_killed(scope):
    job = submit(scope, ENDLESS)
    with Server(scope.config.database_url, "--workers", "2", background_workers=1) as server:
        first = started(server)
        with held_in_a_chunk(scope, job, first["worker"]) as connection:
            connection.execute(text(f"UPDATE {workflows(scope)} SET recovery_attempts = 5 WHERE status = 'PENDING'"))
            os.kill(first["pid"], signal.SIGKILL)
        second = started(server, 2)
        assert ended(scope, job).error.code == "worker_died"  # as that was the chunk's fifth start

        assert count_workers_here(scope.database) == 1
        server.wait().popen.kill()
        wait_until(lambda: not listens(server.port), "the port to close")
        wait_until(lambda: not is_running(second["pid"]), "the worker to follow its parent")
        assert count_workers_here(scope.database) == 0


@pytest.mark.release
@only("sqlite")
def test_a_stopped_worker_is_replaced_and_the_analysis_ends(scope):
    job = submit(scope)
    with Server(scope.config.database_url, background_workers=1, worker_timeout_seconds=2) as server:
        first = started(server)
        server.wait()
        with held_in_a_chunk(scope, job, first["worker"]) as connection:
            os.kill(first["pid"], signal.SIGSTOP)
            connection.execute(text("DELETE FROM workers"))  # as when its heartbeat has run out
        assert server.http.get("/readyz").json()["code"] == "no_worker"
        assert ended(scope, job).result == undisturbed_result()
        assert "A process was stopped, and is replaced." in server.output()
        server.wait()


@pytest.mark.release
@only("sqlite")
@pytest.mark.parametrize(("sleep", "ending"), [("time", "timed_out"), ("ctypes.PyDLL(None)", None)])
def test_a_hung_worker_is_replaced(scope, tmp_path, monkeypatch, sleep, ending):
    """Once, it hangs in a chunk while its heartbeat goes on, or with the interpreter held."""
    (tmp_path / "sitecustomize.py").write_text(
        "import ctypes, os, sys, time\n"
        f"if 'app.worker' in sys.orig_argv and not os.path.exists(mark := {str(tmp_path / 'hung')!r}):\n"
        "    os.mkdir(mark)\n"
        "    from panelscore.studies.analyses.robustness import Robustness\n"
        f"    Robustness.run = lambda *_: {sleep}.sleep(1000)\n"
    )
    monkeypatch.setenv("PYTHONPATH", f"{tmp_path}{os.pathsep}.")
    job, limit = submit(scope, QUICK), 3 if ending else 1000
    with start_worker(scope, cold=True, worker_timeout_seconds=2, max_chunk_seconds=limit) as worker:
        assert getattr(ended(scope, job).error, "code", None) == ending
        assert ended(scope, submit(scope, QUICK)).status == "succeeded"
        assert worker.output().count("A worker started.") == 2


@pytest.mark.release
@only("sqlite")
def test_a_deletion_does_not_wait_for_the_engines_tables_without_end(scope):
    job = submit(scope, ENDLESS)
    with start_worker(scope) as worker, held_in_a_chunk(scope, job, started(worker)["worker"]):
        worker.kill()
        forget_jobs(scope.database, [job.id])
    assert f"{job.id}-".encode() in database_dump(scope)
