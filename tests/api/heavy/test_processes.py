"""Heavy requests on a real server. A request process that is paused by a signal stands for one with long work."""

import json
import os
import re
import signal
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from app.api.heavy.messages import MEMORY_BYTES
from app.api.routing import LIGHT_BYTES
from app.services.keys import create_key
from panelscore.studies.models.panel import EXAMPLE_PANEL
from tests.support.databases import scope_at
from tests.support.environment import require
from tests.support.processes import is_running, listens, request_processes, serving, wait_until
from tests.support.workspace import fill, routes

pytestmark = pytest.mark.slow

SMALL = {"panel": EXAMPLE_PANEL}
LONG = json.dumps(SMALL).encode() + b" " * LIGHT_BYTES
JSON = {"Content-Type": "application/json"}


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    return f"sqlite:///{tmp_path_factory.mktemp('heavy')}/heavy.db"


@pytest.fixture(scope="module")
def server(database):
    with serving(database, request_processes=1, max_heavy_requests=2, worker_timeout_seconds=600) as server:
        yield server


def post_long(server):
    return server.http.post("/v1/score", content=LONG, headers=JSON)


def pause(server):
    """The id of the server's one request process, which from now on answers nothing."""
    assert post_long(server).status_code == 200
    [child] = request_processes(server.popen.pid)
    os.kill(child, signal.SIGSTOP)
    return child


@contextmanager
def waiting_caller(server):
    """A heavy request that the server has taken in. Its caller hangs up at the end of the block."""
    head = (
        f"POST /v1/score HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Type: application/json\r\nContent-Length: {len(LONG)}"
    )
    with socket.create_connection(("127.0.0.1", server.port), timeout=90) as connection:
        connection.sendall(f"{head}\r\n\r\n".encode() + LONG)
        for _ in range(3):  # turns of the server's event loop
            server.http.get("/healthz")
        yield connection


@pytest.mark.release
def test_every_route_answers_through_a_request_process(server, database):
    with scope_at(database) as scope:
        ids = fill(server.http, scope)
    for route in routes(server.http.get("/openapi.json").json()):
        response = route.call(server.http, ids)
        assert response.status_code == 409 if route.name == "cancel_analysis" else response.is_success, route


def test_answers_and_refusals_are_those_of_the_serving_process(server):
    for body in (SMALL, {"panel": EXAMPLE_PANEL | {"quantile_levels": [5]}}):
        light, heavy = (
            server.http.post("/v1/score", content=json.dumps(body) + padding, headers=JSON | {"X-Request-Id": "r"})
            for padding in ("", " " * LIGHT_BYTES)
        )
        assert (heavy.status_code, heavy.content) == (light.status_code, light.content)
        assert sorted(heavy.headers.keys()) == sorted(light.headers.keys())
    wait_until(lambda: server.output().count('"code": "invalid_input"') == 2, "both refusals in the log")


def test_bodies_that_pass_through_temporary_files_arrive_whole(server):
    items = [{"id": f"q{n}", "question": f"{n:020}" * 1000} for n in range(MEMORY_BYTES // 15_000)]
    response = server.http.post("/v1/panels/export", json={"quantile_levels": [0.5], "items": items})
    assert int(response.headers["content-length"]) > MEMORY_BYTES
    assert [item["question"] for item in response.json()["items"]] == [item["question"] for item in items]


def test_a_hang_up_in_a_download_leaves_no_temporary_file_open(server):
    def nameless_files():
        with suppress(FileNotFoundError):
            return {link for link in map(os.readlink, descriptors.iterdir()) if link.endswith("(deleted)")}

    require(sys.platform == "linux", "listing the open files of a process needs Linux")
    descriptors = Path(f"/proc/{server.popen.pid}/fd")
    before = nameless_files()
    items = [{"id": f"q{n}", "question": "x" * 20_000} for n in range(1000)]
    with server.http.stream("POST", "/v1/panels/export", json={"quantile_levels": [0.5], "items": items}):
        assert nameless_files() != before
    wait_until(lambda: nameless_files() == before, "the file to be closed", 20)


def test_a_stopped_process_is_replaced(sqlite_url):
    with serving(sqlite_url, request_processes=1, worker_timeout_seconds=1) as server:
        child = pause(server)
        with waiting_caller(server):
            wait_until(lambda: not is_running(child), "the process to be killed")
        assert post_long(server).status_code == 200
        assert "A process was stopped" in server.output()


def test_light_requests_are_answered_while_heavy_ones_wait_within_their_bound(server):
    study = server.http.post("/v1/studies", json=EXAMPLE_PANEL).headers["location"]
    analysis = server.http.post(f"{study}/analyses", json={"kind": "item_robustness"}).headers["location"]
    child = pause(server)
    with waiting_caller(server) as first, waiting_caller(server) as second:
        light = [
            server.http.post("/v1/score", json=SMALL),
            server.http.put(f"{study}/experts/C", json={}),
            server.http.post(f"{study}/scorings"),
            server.http.get(analysis),
            server.http.post(f"{analysis}/cancel"),
        ]
        refused = post_long(server)
        os.kill(child, signal.SIGCONT)
        assert [connection.recv(12) for connection in (first, second)] == [b"HTTP/1.1 200"] * 2
    assert [response.status_code for response in light] == [200, 200, 201, 200, 200]
    assert (refused.status_code, refused.json()["code"], refused.headers["retry-after"]) == (503, "overloaded", "5")
    assert "PANELSCORE_MAX_HEAVY_REQUESTS" in refused.json()["detail"]


def test_work_stops_when_its_caller_has_gone(server):
    child = pause(server)
    with waiting_caller(server):
        assert is_running(child)
    wait_until(lambda: not is_running(child), "the work to be stopped")
    assert "A request process died" not in server.output()


def test_a_killed_process_is_a_clear_error_and_is_replaced(server):
    child = pause(server)
    with waiting_caller(server) as connection, ThreadPoolExecutor(1) as threads:
        queued = threads.submit(post_long, server)
        os.kill(child, signal.SIGKILL)
        assert connection.recv(12) == b"HTTP/1.1 503"
        assert queued.result().status_code == 200
    assert '"code": "process_died"' in server.output()
    assert '"exit_status": -9' in server.output()


def test_keys_limits_logs_and_metrics_hold_for_heavy_requests(sqlite_url):
    limits = {"max_experts": 1, "max_requests_per_minute": 3}
    with serving(sqlite_url, request_processes=1, **limits) as server, scope_at(sqlite_url) as scope:
        (key, ours), (_, theirs), (_, reader) = (create_key(scope, name, read_only=name == "c") for name in "abc")

        def send(secret, method, path, **options):
            return server.http.request(method, path, headers={"Authorization": f"Bearer {secret}"}, **options)

        def upload(secret, experts):
            panel = json.dumps(EXAMPLE_PANEL | {"experts": EXAMPLE_PANEL["experts"][:experts]})
            return send(secret, "POST", "/v1/studies/import", files={"files": ("panel.json", panel)})

        export = upload(ours, 1).headers["location"] + "/export"
        answers = [upload(ours, 2), upload(reader, 1), upload("unknown", 1), send(theirs, "GET", export)]
        answers += [send(ours, "GET", export) for _ in range(2)]
        assert [answer.status_code for answer in answers] == [422, 403, 401, 404, 200, 429]

        counted = 'panelscore_requests_total{method="POST",route="/v1/studies/import",status="201"} 1.0'
        assert counted in send(theirs, "GET", "/metrics").text
        entries = [json.loads(line) for line in server.output().splitlines()]
    [refusal] = [entry for entry in entries if entry.get("request_id") == answers[0].json()["request_id"]]
    assert (refusal["code"], refusal["workspace"], refusal["key_id"]) == ("limit_exceeded", "a", key.id)


@pytest.mark.release
@pytest.mark.parametrize("workers", [1, 2])
def test_a_killed_server_leaves_no_busy_process_behind_and_frees_its_port(sqlite_url, tmp_path, workers):
    forever = tmp_path / "sitecustomize.py"
    forever.write_text(
        "import os, sys\n"
        "if 'app.api.heavy' in sys.orig_argv:\n"
        "    import panelscore.studies.scoring as scoring\n"
        "    def spin(*_):\n"
        "        print(f'spinning in {os.getpid()}.', file=sys.stderr, flush=True)\n"
        "        while True: pass\n"
        "    scoring.score = spin\n"
    )
    command = ["env", f"PYTHONPATH={tmp_path}{os.pathsep}.", sys.executable, "-m", "panelscore"]
    with (
        serving(sqlite_url, "--workers", str(workers), command=command, request_processes=1) as server,
        waiting_caller(server),
    ):
        child = wait_until(lambda: re.search(r"spinning in (\d+)\.", server.output()), "the work to begin")[1]
        assert server.http.post("/v1/score", json=SMALL).status_code == 200
        server.popen.kill()
        wait_until(lambda: not is_running(child), "the request process to end")
        wait_until(lambda: not listens(server.port), "the port to close")


def test_work_that_outlasts_a_shutdown_is_stopped_with_a_clear_answer(sqlite_url):
    impatient = "from app.cli import serve; serve._SHUTDOWN_SECONDS = 1; from panelscore.cli.main import main; main()"
    command = [sys.executable, "-c", impatient]
    with serving(sqlite_url, command=command, request_processes=1) as server:
        child = pause(server)
        with waiting_caller(server) as connection:
            server.popen.terminate()
            answer = connection.makefile("rb").read()
        assert answer.startswith(b"HTTP/1.1 503")
        assert b'"shutting_down"' in answer
        assert (server.popen.wait(90), is_running(child)) == (0, False)
