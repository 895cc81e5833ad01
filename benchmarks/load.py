"""A bounded load test on loopback: 64 clients post a 10 x 10 panel to one server process."""

import asyncio
import json
import os
import re
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

import httpx
import numpy as np

from benchmarks.harness import ROOT, Measurement
from benchmarks.panels import synthetic_panel

CLIENTS = 64
# Many short turns, so that a busy spell of the machine falls on both routes.
SECONDS = 2
ROUNDS = 8


@dataclass
class Tally:
    latencies: list[float] = field(default_factory=list)
    errors: int = 0
    seconds: float = 0.0

    @property
    def rate(self) -> float:
        return len(self.latencies) / self.seconds

    @property
    def p99_ms(self) -> float:
        return float(np.quantile(self.latencies, 0.99)) * 1000


async def _client(port: int, request: bytes, deadline: float, tally: Tally) -> None:
    """Bare keep-alive HTTP, because httpx would use more of the machine than the server does."""
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    try:
        while (start := time.perf_counter()) < deadline:
            writer.write(request)
            head = await reader.readuntil(b"\r\n\r\n")
            await reader.readexactly(int(re.findall(rb"content-length: (\d+)", head)[0]))
            tally.latencies.append(time.perf_counter() - start)
            tally.errors += not head.startswith(b"HTTP/1.1 200")
    except (OSError, asyncio.IncompleteReadError):
        tally.errors += 1
    finally:
        writer.close()


def _load(port: int, route: str, tally: Tally) -> Tally:
    body = json.dumps({"panel": synthetic_panel(10, 10)})
    head = f"POST {route} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Type: application/json\r\nContent-Length: {len(body)}"
    request, start = f"{head}\r\n\r\n{body}".encode(), time.perf_counter()

    async def clients() -> None:
        async with asyncio.timeout(SECONDS + 30):
            await asyncio.gather(*(_client(port, request, start + SECONDS, tally) for _ in range(CLIENTS)))

    asyncio.run(clients())
    tally.seconds += time.perf_counter() - start
    return tally


@contextmanager
def _server() -> Iterator[tuple[int, int, httpx.Client]]:
    """The port and process id of a server with default settings, and a client for it."""
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        port = listener.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder, httpx.Client(base_url=f"http://127.0.0.1:{port}") as http:
        environment = {name: value for name, value in os.environ.items() if not name.startswith("PANELSCORE_")}
        environment["PANELSCORE_DATABASE_URL"] = f"sqlite:///{folder}/load.db"
        command = [sys.executable, "-m", "benchmarks.load_app", str(port)]
        server = subprocess.Popen(command, cwd=ROOT, env=environment, stderr=subprocess.DEVNULL, start_new_session=True)
        try:
            for _ in range(300):
                with suppress(httpx.TransportError):
                    http.get("/readyz")
                    break
                time.sleep(0.1)
            yield port, server.pid, http
        finally:
            os.killpg(server.pid, signal.SIGKILL)
            server.wait()


def _resident_kib(pid: int) -> int:
    return int(subprocess.run(["ps", "-o", "rss=", "-p", str(pid)], capture_output=True, check=True).stdout)


def _start_heavy_analysis(http: httpx.Client) -> str:
    study = http.post("/v1/studies", json=synthetic_panel(48, 30)).raise_for_status().json()
    body = {"kind": "item_robustness", "max_excluded": 5, "settings": {"cutoff": "optimize"}}
    url = "/v1/analyses/" + http.post(f"/v1/studies/{study['id']}/analyses", json=body).raise_for_status().json()["id"]
    for _ in range(300):
        if http.get(url).json()["status"] != "queued":
            break
        time.sleep(0.1)
    return url


def run() -> Iterator[Measurement]:
    with _server() as (port, pid, http):
        _load(port, "/v1/score", Tally())
        memory = _resident_kib(pid)
        validating, scoring = Tally(), Tally()
        for _ in range(ROUNDS):
            _load(port, "/v1/validate", validating)
            _load(port, "/v1/score", scoring)
        note = f"{scoring.rate:,.0f} against {validating.rate:,.0f} requests a second"
        yield Measurement(
            "rate of /v1/score over validating alone", scoring.rate / validating.rate, at_least=0.25, note=note
        )
        note = f"from {memory / 1024:.0f} MiB, over {len(scoring.latencies) + len(validating.latencies):,} requests"
        yield Measurement("growth of the server's memory", _resident_kib(pid) / memory, at_most=1.05, note=note)
        yield Measurement(f"p99 with {CLIENTS} clients", scoring.p99_ms, "ms")

        analysis, beside = _start_heavy_analysis(http), Tally()
        for _ in range(ROUNDS // 2):
            _load(port, "/v1/score", beside)
        note = f"{beside.rate:,.0f} requests a second; the analysis was still {http.get(analysis).json()['status']}"
        yield Measurement("p99 beside a heavy analysis", beside.p99_ms, "ms", note=note)
        yield Measurement("errors", validating.errors + scoring.errors + beside.errors, "", at_most=0)
