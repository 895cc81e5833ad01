"""One worker process. Its id and settings come on standard input, where other users cannot see the database URL."""

import json
import logging
import os
import signal
import sys
import threading
import time

from app.config import Config
from app.logs import start_logging
from app.processes import exit_if_hung
from app.services.scope import open_scope
from app.worker import STOP_SECONDS
from panelscore.errors import UnavailableError

# Enough for requests to come first, and not so much that a busy machine starves the heartbeat.
_NICENESS = 5

logger = logging.getLogger("app.worker")


def _watch_parent(stop: threading.Event) -> None:
    sys.stdin.buffer.read()
    stop.set()


def _enforce(stop: threading.Event) -> None:
    stop.wait()
    time.sleep(STOP_SECONDS)
    os._exit(1)


def _thread_failed(failure: threading.ExceptHookArgs) -> None:
    """Without one of its threads, a worker might take no more work while its heartbeat goes on."""
    logger.critical("A thread failed.", exc_info=failure.exc_value)
    os._exit(1)


def main() -> int:
    stop = threading.Event()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the parent too, which then stops us
    # From a thread, since the handler may have interrupted code that holds the event's lock.
    signal.signal(signal.SIGTERM, lambda *_: threading.Thread(target=stop.set).start())
    orders = json.loads(sys.stdin.buffer.readline())
    for watcher in (_watch_parent, _enforce):
        threading.Thread(target=watcher, args=(stop,), daemon=True).start()
    config = Config(**orders["config"])
    start_logging(config.log_level)
    threading.excepthook = _thread_failed
    exit_if_hung(config.worker_timeout_seconds)
    if hasattr(os, "nice"):
        os.nice(_NICENESS)

    try:
        # These are slow to import, so the signals are seen to first.
        from app.jobs.worker import Worker
        from app.services.runner import make_runner

        scope = open_scope(config, for_worker=True)
        with scope.database.explaining():
            scope.check_ready()
        Worker(scope.database, make_runner(scope), orders["worker_id"], config, stop).work()
    except UnavailableError as error:
        logger.error("A worker cannot go on.", extra={"fields": {"cause": error.detail}})
        return 1
    except Exception:
        logger.exception("A worker cannot go on.")
        return 1
    return 0


if __name__ == "__main__":
    os._exit(main())  # a plain exit would wait for a chunk that another worker is about to take over
