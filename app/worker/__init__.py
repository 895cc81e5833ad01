"""The processes that do background work, and the threads that keep them running."""

import json
import logging
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

from app.config import Config
from app.jobs.engine import hand_back
from app.jobs.heartbeat import retire_worker
from app.processes import start_module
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
            status = _run_process(scope.config, worker_id, stop)
        except OSError:
            logger.exception("A worker could not be started.")
        else:
            if status:
                logger.error("A worker died.", extra={"fields": {"worker": worker_id, "exit_status": status}})
                if stop.is_set():
                    hand_back(scope.database, worker_id)
                retire_worker(scope.database, worker_id)
        wait = _SHORTEST_WAIT if time.monotonic() - began > 4 * _LONGEST_WAIT else min(2 * wait, _LONGEST_WAIT)
        stop.wait(wait)


def _run_process(config: Config, worker_id: str, stop: threading.Event) -> int:
    """Run one worker to its end, and return its exit status.

    It stops when its standard input closes, which it also does if we are killed.
    """
    with start_module("app.worker", bufsize=0) as process:
        assert process.stdin is not None
        with suppress(BrokenPipeError), process.stdin as orders:
            orders.write(json.dumps({"worker_id": worker_id, "config": config.model_dump()}).encode() + b"\n")
            while process.poll() is None and not stop.is_set():
                stop.wait(_SHORTEST_WAIT)
        with suppress(subprocess.TimeoutExpired):
            process.wait(STOP_SECONDS + 2)
        process.kill()
        return process.wait()
