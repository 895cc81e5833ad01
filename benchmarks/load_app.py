"""The servers of the load tests, each in a process of its own.

`service` is the real one with two more routes: one tells its CPU time, and one only validates the body of
POST /v1/score. `bare` is FastAPI with those two routes and nothing else of ours.
"""

import gc
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import httpx
import uvicorn
from fastapi import FastAPI

from app.api.routing import light
from benchmarks.harness import ROOT
from panelscore.studies.models.settings import ScoreRequest


@dataclass(frozen=True)
class Server:
    port: int
    pid: int
    http: httpx.Client

    def cpu_seconds(self) -> float:
        return self.http.get("/cpu").raise_for_status().json()


@contextmanager
def serving(kind: str, **settings: object) -> Iterator[Server]:
    """A server on loopback and on a new database, with default settings but for those given."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
    url = f"http://127.0.0.1:{port}"
    with tempfile.TemporaryDirectory() as folder, httpx.Client(base_url=url, timeout=120, trust_env=False) as http:
        environment = {name: value for name, value in os.environ.items() if not name.startswith("PANELSCORE_")}
        settings.setdefault("database_url", f"sqlite:///{folder}/load.db")
        environment |= {f"PANELSCORE_{name.upper()}": str(value) for name, value in settings.items()}
        environment["OPENBLAS_NUM_THREADS"] = "1"  # as the command has it
        command = [sys.executable, "-m", "benchmarks.load_app", kind, str(port)]
        process = subprocess.Popen(
            command, cwd=ROOT, env=environment, stderr=subprocess.DEVNULL, start_new_session=True
        )
        try:
            for _ in range(600):
                with suppress(httpx.TransportError):
                    http.get("/cpu")
                    break
                time.sleep(0.1)
            yield Server(port, process.pid, http)
        finally:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()


@light
async def validate(body: ScoreRequest) -> int:
    return len(body.panel.experts)


async def cpu() -> float:
    return time.process_time()


def _serve_bare(port: int) -> None:
    app = FastAPI(telemetry={"tracing": False, "metrics": False, "logs": False})
    app.post("/v1/validate")(validate)
    app.get("/cpu")(cpu)
    gc.freeze()
    uvicorn.run(app, port=port, access_log=False, server_header=False)


def _serve_service(port: int) -> None:
    from app.api.app import create_served_app
    from app.api.routing import STORES_NOTHING, make_router
    from app.worker import embedded_workers

    app, router = create_served_app(), make_router("Benchmark")
    router.post("/validate", openapi_extra=STORES_NOTHING)(validate)
    app.router.routes.insert(1, *router.routes)
    app.get("/cpu")(cpu)
    app.state.scope.migrate()
    with embedded_workers(app.state.scope.config):
        uvicorn.run(app, port=port, log_config=None, access_log=False, server_header=False)


if __name__ == "__main__":
    {"bare": _serve_bare, "service": _serve_service}[sys.argv[1]](int(sys.argv[2]))
