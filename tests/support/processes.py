"""Real `panelscore` processes, on loopback."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from functools import cache

import httpx

from tests.support.environment import ROOT, until_the_end
from tests.support.forks import forking

PANELSCORE = (sys.executable, "-m", "panelscore")


def environment(database_url, **settings):
    """The environment of a process with these settings, named as `Config` names them."""
    return os.environ | {
        f"PANELSCORE_{name.upper()}": str(value) for name, value in {"database_url": database_url, **settings}.items()
    }


def free_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_until(condition, what, seconds=90):
    """The first true value of `condition`. The limit only ends a hang; it is not a test of speed."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value


def request_processes(parent):
    """The ids of the request processes of the process with this id."""
    listed = subprocess.check_output(["ps", "-Aww", "-o", "ppid=,pid=,stat=,comm=,args="], text=True).splitlines()
    found = (line.split() for line in listed if "app.api.heavy" in line)
    return [int(pid) for ppid, pid, state, *_ in found if int(ppid) == parent and state[0] != "Z"]


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True, check=False).stdout
    return state.strip()[:1] not in ("", "Z")


@cache
def _forking():
    return until_the_end(forking(ROOT))


class Process:
    """A `panelscore` command in a process group of its own, which is killed on leaving the `with` block.

    It is a fork that has its modules already. With `cold` it imports them itself, as a user's process does.
    """

    def __init__(self, arguments, database_url, *, command=PANELSCORE, cwd=ROOT, cold=False, **settings):
        self._log = tempfile.NamedTemporaryFile()  # noqa: SIM115
        self.popen = (subprocess.Popen if cold else _forking())(
            [*command, *arguments],
            env=environment(database_url, **settings),
            cwd=cwd,
            stdout=self._log,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )

    def output(self):
        return os.pread(self._log.fileno(), 1 << 26, 0).decode()

    def kill(self):
        """SIGKILL the process and its children."""
        with suppress(ProcessLookupError):
            os.killpg(self.popen.pid, signal.SIGKILL)
        self.popen.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_error):
        self.kill()
        self._log.close()


class Server(Process):
    """`panelscore serve` at `url`, with `http` as a client for it.

    Unless asked, it starts no other process: it has no background worker, and threads answer its heavy requests.
    """

    def __init__(self, database_url, *arguments, port=None, **options):
        self.port = port or free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.http = httpx.Client(base_url=self.url, timeout=90, trust_env=False)
        arguments = ["serve", "--port", str(self.port), *arguments]
        super().__init__(arguments, database_url, **{"background_workers": 0, "request_processes": 0} | options)

    def wait(self):
        def ready():
            assert self.popen.poll() is None, self.output()
            with suppress(httpx.TransportError):
                return self.http.get("/readyz").is_success

        wait_until(ready, "the server")
        return self

    def __exit__(self, *error):
        self.http.close()
        super().__exit__(*error)


@contextmanager
def serving(database_url, *arguments, **options):
    """A `Server` that is ready."""
    with Server(database_url, *arguments, **options) as server:
        yield server.wait()
