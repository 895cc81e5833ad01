"""panelscore serve and worker."""

import os
import signal
import socket
import sys
import tempfile
import time
from contextlib import ExitStack, closing, suppress

import click

from app.config import load_config
from app.logs import logging_config, start_logging
from app.processes import kill_stopped_children
from panelscore.errors import InvalidInputError

_SHUTDOWN_SECONDS = 25
# How long uvicorn waits for each new process when SIGHUP has it replace them.
_RESTART_SECONDS = 120


@click.command()
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option("--port", type=click.IntRange(0, 65535), default=8000, show_default=True)
@click.option("--workers", type=click.IntRange(1), default=1, show_default=True, help="Processes that take requests.")
@click.option(
    "--auth",
    type=click.Choice(["auto", "required", "off"]),
    help="Overrides PANELSCORE_AUTH. `auto` needs a key once one exists and is local until then; `off` lets anybody "
    "who can reach the port use the default workspace.",
)
@click.option(
    "--root-path",
    metavar="PATH",
    help="The prefix under which a proxy shows the service, such as /tools/panelscore. Overrides PANELSCORE_ROOT_PATH.",
)
def serve(host: str, port: int, workers: int, auth: str | None, root_path: str | None) -> None:
    """Migrate the database (PANELSCORE_DATABASE_URL) and serve the API, background work included."""
    import uvicorn
    from uvicorn.supervisors.multiprocess import Process

    from app.api.access import is_loopback
    from app.services.keys import keys_exist
    from app.services.scope import open_scope
    from app.worker import embedded_workers

    # The processes that answer requests read their settings from the environment.
    if auth:
        os.environ["PANELSCORE_AUTH"] = auth
    if root_path is not None:
        os.environ["PANELSCORE_ROOT_PATH"] = root_path
    config = load_config()
    with closing(open_scope(config)) as scope:
        scope.migrate()
        if config.auth == "auto" and keys_exist(scope):
            os.environ["PANELSCORE_AUTH"] = "required"
        elif config.auth == "auto" and not is_loopback(host):
            raise InvalidInputError(
                f"There are no API keys, so listening on {host} would show every study to the network. "
                "Make one with `panelscore keys create`, or pass `--auth off` if something else guards the port."
            )

    _check_port(host, port)
    start_logging(config.log_level)
    # After its graceful shutdown uvicorn raises the signal again, which must still leave time to stop the workers.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    kill_stopped_children(config.worker_timeout_seconds)
    # uvicorn would kill a process that is slow to start. One that is stopped or hung ends without its help.
    Process.ping = lambda *_, **__: True  # type: ignore[method-assign]
    with ExitStack() as stack:
        if workers > 1:
            metrics = stack.enter_context(tempfile.TemporaryDirectory(prefix="panelscore-metrics-"))
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = metrics
        stack.enter_context(embedded_workers(config))
        uvicorn.run(
            "app.api.app:create_served_app",
            factory=True,
            host=host,
            port=port,
            workers=workers,
            log_config=logging_config(config.log_level),
            access_log=False,
            server_header=False,
            timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
            timeout_worker_healthcheck=_RESTART_SECONDS,
        )


@click.command()
@click.option(
    "--processes", type=click.IntRange(1), default=1, show_default=True, help="Each does one chunk at a time."
)
@click.option("--check", is_flag=True, help="Start nothing; succeed only if a worker on this host is alive.")
def worker(processes: int, check: bool) -> None:
    """Do background work from the database (PANELSCORE_DATABASE_URL) until stopped.

    `serve` has workers of its own. Run this to add more, on any machine that reaches the same Postgres.
    """
    from app.jobs.heartbeat import count_workers_here
    from app.services.scope import open_scope
    from app.worker import embedded_workers

    config = load_config().model_copy(update={"background_workers": processes})
    with closing(open_scope(config)) as scope:
        if check:
            with scope.database.explaining():
                scope.check_ready()
            if not (count := count_workers_here(scope.database)):
                raise click.ClickException("No worker on this host is alive.")
            click.echo(f"Workers alive on this host: {count}")
            return
        start_logging(config.log_level)
        scope.migrate()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    kill_stopped_children(config.worker_timeout_seconds)
    with embedded_workers(config), suppress(KeyboardInterrupt):
        while True:
            time.sleep(3600)


def _check_port(host: str, port: int) -> None:
    """Say so plainly, before any worker has started, if uvicorn will not be able to listen."""
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        raise InvalidInputError(f"Cannot listen on {host}, port {port}: {error.strerror}") from None
