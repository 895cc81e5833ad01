"""A Postgres instance of the test's own, which it may stop and start."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.support.environment import require
from tests.support.processes import free_port

_PG_CTL = shutil.which("pg_ctl") or max(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"), default=None)
_USER = "postgres" if os.geteuid() == 0 else None  # Postgres refuses to run as root


class OwnPostgres:
    def __init__(self, folder):
        self._folder, self._port = folder, free_port()
        self.url = f"postgresql://postgres@127.0.0.1:{self._port}/postgres"
        self._control("init", "-o", "--auth=trust --username=postgres --encoding=UTF8 --no-sync")

    def _control(self, *arguments, check=True):
        command = [_PG_CTL, "--pgdata", "data", "--log", "log", "--wait", *arguments]
        subprocess.run(command, cwd=self._folder, user=_USER, check=check, capture_output=True)

    def start(self):
        self._control("start", "-o", f"-p {self._port} -h 127.0.0.1 -k {self._folder}")

    def crash(self):
        self._control("stop", "--mode", "immediate", check=False)


@contextmanager
def own_postgres():
    require(_PG_CTL, "Postgres's server programs are not installed")
    with tempfile.TemporaryDirectory() as folder:
        if _USER:
            shutil.chown(folder, _USER)
        postgres = OwnPostgres(folder)
        try:
            postgres.start()
            yield postgres
        finally:
            postgres.crash()
