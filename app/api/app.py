"""Put the service together."""

import multiprocessing
import os
import sys
import threading
from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager, closing

from anyio.to_thread import current_default_thread_limiter
from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi_offline import FastAPIOffline

from app.api.access import Gate
from app.api.addresses import Head, PathPrefix
from app.api.heavy.handover import Answerer, Handover, calm_the_collector
from app.api.heavy.pool import Pool
from app.api.observe import Observe
from app.api.openapi import DESCRIPTION, describe
from app.api.problems import HANDLERS
from app.api.routes import ROUTES
from app.api.routing import NO_TELEMETRY
from app.config import Config, load_config
from app.logs import start_logging
from app.processes import exit_if_hung, kill_stopped_children
from app.services.scope import open_scope
from panelscore import __version__
from panelscore.tables.files import WARNINGS_HEADER

_EXPOSED_HEADERS = (
    "Allow",
    "Content-Disposition",
    "ETag",
    "Location",
    "Preference-Applied",
    "Retry-After",
    "X-Request-Id",
    WARNINGS_HEADER,
)


def create_app(config: Config | None = None, *, processes: bool = False) -> FastAPI:
    """The service, on a database that is already migrated. Without `processes`, threads answer the heavy requests."""
    config = config or load_config()
    scope = open_scope(config)

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        # A thread for every request, so that those which wait for one study's lock keep no other from starting.
        current_default_thread_limiter().total_tokens = config.max_concurrent_requests + 1
        with ExitStack() as stack:
            stack.callback(scope.close)
            if processes and config.request_processes:
                app.state.handover = Handover(config, stack.enter_context(closing(Pool(config))).submit)
            yield

    app = FastAPIOffline(
        title="Panelscore",
        version=__version__,
        description=DESCRIPTION,
        redoc_url=None,
        lifespan=lifespan,
        exception_handlers=HANDLERS,
        separate_input_output_schemas=False,
        swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0, "tryItOutEnabled": True},
        telemetry=NO_TELEMETRY,
    )
    app.state.scope, app.state.gate = scope, Gate(scope)
    app.state.has_workers = processes and config.background_workers > 0
    app.state.handover = Handover(config, Answerer(scope).submit)
    app.router.routes[:0] = ROUTES
    describe(app)

    # From the inside out.
    app.add_middleware(Head)
    app.add_middleware(Observe, max_concurrent_requests=config.max_concurrent_requests)
    app.add_middleware(PathPrefix, root_path=config.root_path)
    if config.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=config.cors_origins,
            allow_methods=["*"],
            allow_headers=["*"],
            expose_headers=_EXPOSED_HEADERS,
        )
    return app


def create_served_app() -> FastAPI:
    """For uvicorn. Under `serve --workers`, a kill of the parent ends this process and its children at once."""
    config = load_config()
    if parent := multiprocessing.parent_process():

        def follow() -> None:
            parent.join()
            os._exit(1)

        threading.Thread(target=follow, daemon=True).start()
        exit_if_hung(config.worker_timeout_seconds)
        kill_stopped_children(config.worker_timeout_seconds)
    start_logging(config.log_level)
    app = create_app(config, processes=True)
    calm_the_collector()
    # A small scoring gives up the interpreter dozens of times, and each time waits this long if a thread is computing.
    sys.setswitchinterval(0.001)
    return app
