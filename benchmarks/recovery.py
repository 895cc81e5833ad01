"""How long an analysis stands still when its worker's connection falls silent in the middle of a write."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from unittest import mock

from app.config import Config
from app.services import analyses, studies
from app.services.analyses import create_analysis
from app.services.scope import open_scope
from benchmarks.databases import SilentNetwork, new_database, postgres_answers
from benchmarks.harness import ROOT, Measurement, MissingInputError
from benchmarks.panels import synthetic_panel
from panelscore.studies.models.analysis_requests import RobustnessRequest
from panelscore.studies.models.panel import Panel

_GIVE_UP_SECONDS = 120


def run() -> Iterator[Measurement]:
    if not postgres_answers():
        raise MissingInputError("no Postgres answers at PANELSCORE_TEST_POSTGRES_URL")
    with new_database("postgres", Path()) as url, closing(open_scope(Config(database_url=url))) as scope:
        scope.migrate()
        study = studies.create_study(scope, Panel.model_validate(synthetic_panel(5, 10)))
        with mock.patch("panelscore.studies.analyses.work.CHUNK_ROWS", 2):
            job = create_analysis(scope, study.id, RobustnessRequest(kind="item_robustness"))

        with SilentNetwork(url, b"INSERT INTO analysis_chunks") as network, _worker(network.url):
            if not network.fell_silent.wait(_GIVE_UP_SECONDS):
                raise RuntimeError("the first worker stored no chunk")
            began, seconds = time.monotonic(), 0.0
            with _worker(url):
                while seconds < _GIVE_UP_SECONDS and analyses.get_analysis(scope, job.id).status != "succeeded":
                    time.sleep(0.1)
                    seconds = time.monotonic() - began
    name = "from a worker's silence until another has finished its analysis, against WORKER_TIMEOUT_SECONDS"
    yield Measurement(name, seconds / scope.config.worker_timeout_seconds, at_most=3, note=f"{seconds:.1f} s")


@contextmanager
def _worker(database_url: str) -> Iterator[None]:
    command = [sys.executable, "-m", "panelscore", "worker"]
    environment = os.environ | {"PANELSCORE_DATABASE_URL": database_url}
    with subprocess.Popen(command, cwd=ROOT, env=environment, stderr=subprocess.DEVNULL, start_new_session=True) as one:
        try:
            yield
        finally:
            os.killpg(one.pid, signal.SIGKILL)
