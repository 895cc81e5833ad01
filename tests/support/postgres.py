"""Postgres as it is hosted: an instance that a test may stop, and a PgBouncer."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from sqlalchemy import make_url

from benchmarks.databases import through_port
from tests.support.environment import require
from tests.support.processes import free_port, listens, wait_until

_PG_CTL = shutil.which("pg_ctl") or max(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"), default=None)
_PGBOUNCER = shutil.which("pgbouncer", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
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

    @contextmanager
    def frozen(self):
        """Stop all its processes. Their connections stay open, and new ones are taken but not answered."""
        first = int(Path(self._folder, "data", "postmaster.pid").read_text().split()[0])
        listed = subprocess.check_output(["ps", "-A", "-o", "ppid=,pid="], text=True).splitlines()
        with ExitStack() as stack:
            for pid in [first, *(int(pid) for parent, pid in map(str.split, listed) if int(parent) == first)]:
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGSTOP)
                    stack.callback(os.kill, pid, signal.SIGCONT)
            yield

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


@contextmanager
def pgbouncer(database_url, sessions=3):
    """The database's URL through a real PgBouncer in transaction mode, which deals its sessions in turn."""
    require(_PGBOUNCER, "PgBouncer is not installed")
    url, port = make_url(database_url), free_port()
    password = f" password={url.password}" if url.password else ""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "pgbouncer.ini").write_text(
            f"[databases]\n{url.database} = host={url.host} port={url.port or 5432} user={url.username}{password}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = any\n"
            f"pool_mode = transaction\ndefault_pool_size = {sessions}\nserver_round_robin = 1\n"
        )
        if _USER:
            shutil.chown(folder, _USER)

        with subprocess.Popen([_PGBOUNCER, "--quiet", "pgbouncer.ini"], cwd=folder, user=_USER) as process:
            try:
                wait_until(lambda: process.poll() is not None or listens(port), "PgBouncer")
                assert process.poll() is None
                yield through_port(url, port)
            finally:
                process.kill()
