"""The processes that do background work."""

from collections.abc import Iterator
from contextlib import contextmanager

from app.config import Config


@contextmanager
def embedded_workers(config: Config) -> Iterator[None]:
    """Keep `config.background_workers` worker processes running beside `panelscore serve`."""
    yield
