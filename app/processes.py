"""The service's child processes: how they are started, and how one that is stuck comes to an end.

Whoever started a child replaces it when it ends. Nothing here asks a child for an answer, so one that starts or
works slowly on a busy machine is left alone.
"""

import faulthandler
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import Any

_LOOKS = 10
# One call into a library may hold the interpreter for some seconds, and for many more on a busy machine.
_HANG_TIMEOUTS, _LEAST_HANG_SECONDS = 6, 30

logger = logging.getLogger(__name__)


def start_module(module: str, **options: Any) -> "subprocess.Popen[bytes]":
    """Started afresh and not forked, so alike on Linux, macOS and Windows. Its standard input is a pipe."""
    # With our own module path, and not the working directory, which may hold some other package named `app`.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    return subprocess.Popen([sys.executable, "-P", "-m", module], stdin=subprocess.PIPE, env=environment, **options)


def kill_stopped_children(timeout: float) -> None:
    """From now on, kill any child that a signal has stopped for this long. That also frees its locks."""

    def watch() -> None:
        stopped: dict[int, float] = {}
        while True:
            time.sleep(timeout / _LOOKS)
            with suppress(ChildProcessError):
                while change := os.waitid(os.P_ALL, 0, os.WSTOPPED | os.WCONTINUED | os.WNOHANG):
                    stopped.pop(change.si_pid, None)
                    if change.si_code == os.CLD_STOPPED:
                        stopped[change.si_pid] = time.monotonic()
            for pid in [pid for pid, since in stopped.items() if time.monotonic() - since >= timeout]:
                del stopped[pid]
                with suppress(OSError):
                    os.waitid(os.P_PID, pid, os.WEXITED | os.WNOHANG | os.WNOWAIT)  # raises if it is ours no more
                    os.kill(pid, signal.SIGKILL)
                    logger.error("A process was stopped, and is replaced.", extra={"fields": {"pid": pid}})

    if hasattr(os, "waitid"):
        threading.Thread(target=watch, name="children", daemon=True).start()


def exit_if_hung(timeout: float) -> None:
    """From now on, end this process if its interpreter stands still, and say on standard error where that was."""
    seconds = max(_HANG_TIMEOUTS * timeout, _LEAST_HANG_SECONDS)

    def postpone() -> None:
        while True:
            with suppress(RuntimeError, MemoryError):  # its timer is a new thread, which needs no interpreter
                faulthandler.dump_traceback_later(seconds, exit=True)
            time.sleep(seconds / _LOOKS)

    threading.Thread(target=postpone, name="watchdog", daemon=True).start()
