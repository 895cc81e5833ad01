"""The processes that do background work, and the threads that keep them running."""

import json
import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

from app.config import Config
from app.jobs.engine import hand_back
from app.jobs.heartbeat import blocks_the_file, retire_worker
from app.services.scope import Scope, open_scope
from app.storage.columns import new_id

# A process that is told to stop has this long.
STOP_SECONDS = 8
_SHORTEST_WAIT, _LONGEST_WAIT = 0.25, 5.0

logger = logging.getLogger(__name__)


@contextmanager
def embedded_workers(config: Config) -> Iterator[None]:
    """Keep `config.background_workers` worker processes running, on a database that is already migrated."""
    stop = threading.Event()
    with closing(open_scope(config)) as scope:
        keepers = [
            threading.Thread(target=_keep_running, args=(scope, stop), name="worker-keeper", daemon=True)
            for _ in range(config.background_workers)
        ]
        try:
            for keeper in keepers:
                keeper.start()
            yield
        finally:
            stop.set()
            for keeper in filter(threading.Thread.is_alive, keepers):
                keeper.join()


def _keep_running(scope: Scope, stop: threading.Event) -> None:
    wait = _SHORTEST_WAIT
    while not stop.is_set():
        worker_id, began = new_id(), time.monotonic()
        try:
            status, was_stopped = _run_process(scope, worker_id, stop)
        except OSError:
            logger.exception("A worker could not be started.")
        else:
            if status:
                logger.error("A worker died.", extra={"fields": {"worker": worker_id, "exit_status": status}})
                if was_stopped:
                    hand_back(scope.database, worker_id)
                retire_worker(scope.database, worker_id)
        wait = _SHORTEST_WAIT if time.monotonic() - began > 4 * _LONGEST_WAIT else min(2 * wait, _LONGEST_WAIT)
        stop.wait(wait)


def _run_process(scope: Scope, worker_id: str, stop: threading.Event) -> tuple[int, bool]:
    """Run one worker to its end. Returns its exit status, and whether we ended it.

    It stops when its standard input closes, which it also does if we are killed.
    """
    config, is_frozen = scope.config, False
    # With our own module path, and not the working directory, which may hold some other package named `app`.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    command = [sys.executable, "-P", "-m", "app.worker"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, env=environment, bufsize=0) as process:
        assert process.stdin is not None
        with suppress(BrokenPipeError), process.stdin as orders:
            orders.write(json.dumps({"worker_id": worker_id, "config": config.model_dump()}).encode() + b"\n")
            patience = config.worker_timeout_seconds / 4
            while process.poll() is None and not stop.wait(0.25) and not is_frozen:
                is_frozen = scope.database.is_sqlite and blocks_the_file(scope.database, worker_id, patience)
        with suppress(subprocess.TimeoutExpired):
            process.wait(0 if is_frozen else STOP_SECONDS + 2)
        process.kill()
        return process.wait(), is_frozen or stop.is_set()
