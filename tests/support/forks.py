"""Python processes that start at once, as forks of one that has imported Panelscore. That saves seconds for each.

Such a process is a true child of the one that asks for it, with the arguments, environment, folder and pipes that it
was given, so signals, kills and exit statuses are real. It starts its own workers and request processes in the same
way. Where a fork cannot be handed to another parent, which needs Linux, processes start in the usual way.
"""

import ctypes
import gc
import importlib
import json
import os
import pkgutil
import runpy
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path

from panelscore.threads import use_one_blas_thread

# What Panelscore or its libraries import only when it is needed.
_LATE_IMPORTS = (
    "anyio._backends._asyncio",
    "psycopg",
    "sqlalchemy.dialects.postgresql",
    "sqlalchemy.dialects.sqlite",
    "uvicorn.lifespan.on",
    "uvicorn.protocols.http.auto",
)
_SET_NAME, _ADOPT_ORPHANS = 15, 36  # of prctl(2)
_MESSAGE_BYTES = 1 << 18


def _prctl(option, value):
    return sys.platform == "linux" and ctypes.CDLL(None).prctl(option, value, 0, 0, 0) == 0


def _program(command):
    """The arguments from -m or -c on, if this is a command of our interpreter's."""
    rest = [os.fspath(part) for part in command[1:]]
    rest = rest[1:] if rest[:1] == ["-P"] else rest
    return rest if command[0] == sys.executable and rest[:1] in (["-m"], ["-c"]) else None


def _forking_popen(line):
    """A `Popen` whose Python processes come from the parent of forks at the other end of this socket."""
    lock = threading.Lock()

    class Popen(subprocess.Popen):
        def _execute_child(self, command, *details):
            if not (program := _program(command)):
                return super()._execute_child(command, *details)
            # The pipes are the reading and the writing end for each of the three streams, or -1.
            folder, environment, pipes = details[4], details[5], details[9:15]
            streams = [number if end == -1 else end for number, end in enumerate((pipes[0], pipes[3], pipes[5]))]
            order = [program, dict(environment or os.environ), str(Path(folder or ".").absolute())]
            with lock:
                _prctl(_ADOPT_ORPHANS, 1)
                socket.send_fds(line, [json.dumps(order).encode()], streams)
                answer = line.recv(32)
                _prctl(_ADOPT_ORPHANS, 0)
            assert answer, "the parent of the forks has ended, and has said why on standard error"
            self.pid, self._child_created = int(answer), True
            return self._close_pipe_fds(*pipes)

    return Popen


@contextmanager
def forking(root):
    """A stand-in for `Popen`. Each Python process that it starts has a session of its own."""
    if not _prctl(_ADOPT_ORPHANS, 0):
        yield subprocess.Popen
        return
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    with theirs:
        command = [sys.executable, "-m", __name__, str(theirs.fileno())]
        parent = subprocess.Popen(command, cwd=root, stdin=subprocess.DEVNULL, pass_fds=[theirs.fileno()])
    with parent, ours:
        yield _forking_popen(ours)


def _import_everything():
    use_one_blas_thread()
    gc.disable()
    for package in map(importlib.import_module, ("panelscore", "app")):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if not module.name.endswith("__main__"):
                importlib.import_module(module.name)
    for name in _LATE_IMPORTS:
        importlib.import_module(name)
    gc.freeze()
    gc.enable()
    threads = "".join(path.read_text() for path in Path("/proc/self/task").glob("*/comm"))
    assert "polars-0" not in threads, "an import computes with Polars, whose threads a fork would wait for in vain"


def _fork_on_request(line, *, new_session):
    """Returns only in a fork, with the program that it is to run. The process ends when the socket closes."""
    while True:
        order, streams, _, _ = socket.recv_fds(line, _MESSAGE_BYTES, 3)
        if not order:
            os._exit(0)
        if not (middle := os.fork()):
            break
        os.waitpid(middle, 0)
        for stream in streams:
            os.close(stream)

    middle = os.getpid()
    if os.fork():
        os._exit(0)
    while os.getppid() == middle:  # the process that asked adopts the orphan
        time.sleep(0.001)
    program, environment, folder = json.loads(order)
    if new_session:
        os.setsid()
    _prctl(_SET_NAME, program[1].encode() if program[0] == "-m" else b"python")
    with line:
        line.send(str(os.getpid()).encode())

    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    sys.stdin, sys.stdout, sys.stderr = (
        open(number, mode, buffering=1, closefd=False)  # noqa: SIM115
        for number, mode in enumerate("rww")
    )
    return program


def _main():
    _import_everything()
    program = _fork_on_request(socket.socket(fileno=int(sys.argv[1])), new_session=True)

    # Only now, before it has threads or connections, can the new process fork the parent of its own children.
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    if os.fork():
        theirs.close()
        subprocess.Popen = _forking_popen(ours)
    else:
        ours.close()
        program = _fork_on_request(theirs, new_session=False)

    how, what, *arguments = program
    sys.argv = [how, *arguments]
    if how == "-m":
        runpy.run_module(what, run_name="__main__", alter_sys=True)
    else:
        exec(what, {"__name__": "__main__"})


if __name__ == "__main__":
    _main()
