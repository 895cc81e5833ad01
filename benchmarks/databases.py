"""Throwaway databases, and a network to them that falls silent. The tests use these too."""

import os
import secrets
import select
import shutil
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Self

import psycopg
from sqlalchemy import URL, make_url

# A server on which databases may be created and dropped.
POSTGRES_URL = os.environ.get("PANELSCORE_TEST_POSTGRES_URL", "postgresql://postgres@127.0.0.1:5432/postgres")


def administer(statement: str) -> None:
    with psycopg.connect(POSTGRES_URL, autocommit=True, connect_timeout=3) as admin:
        admin.execute(statement)


@cache
def postgres_answers() -> bool:
    try:
        administer("SELECT")
    except psycopg.OperationalError:
        return False
    return True


@contextmanager
def new_database(kind: str, folder: Path, encoding: str = "UTF8", template: str | None = None) -> Iterator[str]:
    """The URL of a new database. `kind` is "sqlite", whose file is in `folder`, or "postgres".

    It has no schema, or is a copy of the database at the URL `template`, to which nothing may be connected.
    """
    name, source = f"panelscore_test_{secrets.token_hex(6)}", template and make_url(template).database
    if kind == "sqlite":
        if source:
            shutil.copy(source, folder / f"{name}.db")
        yield f"sqlite:///{folder / name}.db"
        return
    locale = "" if encoding == "UTF8" else "LOCALE 'C'"
    administer(f"CREATE DATABASE {name} ENCODING '{encoding}' {locale} TEMPLATE {source or 'template0'}")
    try:
        yield make_url(POSTGRES_URL).set(database=name).render_as_string(hide_password=False)
    finally:
        administer(f"DROP DATABASE {name} WITH (FORCE)")


def through_port(url: URL, port: int) -> str:
    """The URL by way of a proxy on loopback."""
    through = url.set(host="127.0.0.1", port=port).update_query_dict({"sslmode": "disable"})
    return through.render_as_string(hide_password=False)


class SilentNetwork:
    """A way to Postgres, at `url`. It falls silent, and closes nothing, when a client first sends `words`.

    The server lacks the last bytes of that statement, which is the one state that its own timeouts do not end.
    """

    def __init__(self, database_url: str, words: bytes) -> None:
        self._target, self._words = make_url(database_url), words
        self._listener, self._closed = socket.create_server(("127.0.0.1", 0)), threading.Event()
        self.url, self.fell_silent = through_port(self._target, self._listener.getsockname()[1]), threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_error: object) -> None:
        self._closed.set()
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                threading.Thread(target=self._relay, args=(self._listener.accept()[0],), daemon=True).start()

    def _relay(self, client: socket.socket) -> None:
        address = (self._target.host, self._target.port or 5432)
        with suppress(OSError), client, socket.create_connection(address) as server:
            for end in (client, server):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while True:
                source = select.select([client, server], [], [])[0][0]
                data = source.recv(1 << 16)
                if self.fell_silent.is_set():
                    break
                if not data:
                    return
                if self._words in data:
                    server.sendall(data[:-30])
                    self.fell_silent.set()
                    break
                (server if source is client else client).sendall(data)
            self._closed.wait()
