"""`panelscore serve` as a real process."""

import json
import os
import re
import resource
import signal
import socket
import sys
from pathlib import Path

import pytest

from panelscore.limits import MIB
from panelscore.studies.models.panel import EXAMPLE_PANEL
from tests.support.environment import require
from tests.support.processes import Process, Server, serving, wait_until

pytestmark = pytest.mark.slow


def begin_post(server, *headers):
    """A connection on which the head of a POST /v1/score has been sent."""
    connection = socket.create_connection(("127.0.0.1", server.port), timeout=90)
    head = ("POST /v1/score HTTP/1.1", "Host: 127.0.0.1", "Content-Type: application/json", *headers, "", "")
    connection.sendall("\r\n".join(head).encode())
    return connection


def test_without_keys_it_refuses_to_listen_beyond_loopback(sqlite_url):
    with Process(["serve", "--host", "0.0.0.0", "--port", "0"], sqlite_url) as server:
        assert server.popen.wait(90) == 1
        assert "There are no API keys" in server.output()


def test_a_port_in_use_is_named(sqlite_url):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with Process(["serve", "--port", str(port)], sqlite_url) as server:
            assert server.popen.wait(90) == 1
            assert server.output().startswith(f"Error: Cannot listen on 127.0.0.1, port {port}: Address already in use")


def test_a_wrong_setting_is_named(sqlite_url):
    with Process(["serve", "--port", "0"], sqlite_url, max_experts="many") as server:
        assert server.popen.wait(90) == 1
        assert "PANELSCORE_MAX_EXPERTS: Input should be a valid integer" in server.output()


def test_sigterm_lets_a_request_finish_and_every_log_line_is_json(sqlite_url):
    body = json.dumps({"panel": EXAMPLE_PANEL}).encode()
    with (
        serving(sqlite_url, background_workers=1) as server,
        begin_post(server, f"Content-Length: {len(body)}", "Expect: 100-continue") as connection,
    ):
        assert connection.recv(100).startswith(b"HTTP/1.1 100")
        server.popen.send_signal(signal.SIGTERM)
        wait_until(lambda: "Shutting down" in server.output(), "the shutdown to begin")
        connection.sendall(body)
        assert connection.recv(100).startswith(b"HTTP/1.1 200")
        assert server.popen.wait(90) == 0
        entries = [json.loads(line) for line in server.output().splitlines()]
    assert [entry["status"] for entry in entries if entry.get("route") == "/v1/score"] == [200]
    assert {entry["level"] for entry in entries} == {"info"}


@pytest.mark.release
def test_several_workers_share_the_port_and_their_metrics(sqlite_url):
    with serving(sqlite_url, "--workers", "2") as server:
        wait_until(lambda: server.output().count("Application startup complete") == 2, "both workers")
        for _ in range(20):
            assert server.http.get("/v1/studies", headers={"Connection": "close"}).status_code == 200
        counted = 'panelscore_requests_total{method="GET",route="/v1/studies",status="200"} 20.0'
        wait_until(lambda: counted in server.http.get("/metrics").text, "the last request to be counted")
        server.popen.send_signal(signal.SIGTERM)
        assert server.popen.wait(90) == 0


@pytest.mark.release
def test_a_worker_that_is_slow_to_start_is_left_alone_and_a_stopped_one_is_replaced(sqlite_url, tmp_path, monkeypatch):
    def started(count):
        return len(found := re.findall(r"Started server process \[(\d+)", server.output())) == count and found

    slow = "import sys, time\nif '--multiprocessing-fork' in sys.orig_argv: time.sleep(12)\n"
    (tmp_path / "sitecustomize.py").write_text(slow)
    monkeypatch.setenv("PYTHONPATH", f"{tmp_path}{os.pathsep}.")
    with Server(sqlite_url, "--workers", "2", cold=True, worker_timeout_seconds=1) as server:
        first, _ = wait_until(lambda: started(2), "both workers")
        assert "died" not in server.output()
        os.kill(int(first), signal.SIGSTOP)
        wait_until(lambda: started(3), "a new worker")


def test_input_past_the_default_limits_is_refused_under_a_memory_cap(sqlite_url):
    require(sys.platform == "linux", "capping the memory of a running process needs Linux")
    size = 31 * MIB
    wide = {"quantile_levels": [0.5], "items": [{"id": "x"}] * 10_000, "experts": [{"id": "e"}] * 2_000}
    bodies = {
        "MAX_JSON_DEPTH": b"[" * size,
        "MAX_JSON_VALUES": b"[" + b"{}," * (size // 3) + b"{}]",
        "MAX_QUANTILES": json.dumps({"panel": wide}).encode(),
    }
    with serving(sqlite_url) as server:

        def post(content):
            return server.http.post("/v1/score", content=content, headers={"Content-Type": "application/json"})

        assert post(json.dumps({"panel": EXAMPLE_PANEL})).status_code == 200
        used = int(re.search(r"VmData:\s*(\d+)", Path(f"/proc/{server.popen.pid}/status").read_text())[1]) * 1024
        resource.prlimit(server.popen.pid, resource.RLIMIT_DATA, (used + 256 * MIB,) * 2)

        for setting, body in bodies.items():
            response = post(body)
            assert (response.status_code, setting in response.text) == (422, True), response.text
        assert post(b" " * MIB for _ in range(512)).status_code == 413
        with begin_post(server, f"Content-Length: {10**12}") as connection:
            assert connection.recv(100).startswith(b"HTTP/1.1 413")  # before any of the body is sent
        assert post(json.dumps({"panel": EXAMPLE_PANEL})).status_code == 200
