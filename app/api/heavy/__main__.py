"""One request process. It answers the messages on its standard input, one at a time, and ends when that closes."""

import os
import signal
import threading
from queue import SimpleQueue
from typing import IO, NoReturn

# A terminal or a service manager signals the whole group. The server then lets its requests finish, and ends us.
signal.signal(signal.SIGINT, signal.SIG_IGN)
signal.signal(signal.SIGTERM, signal.SIG_IGN)

from app.api.heavy.messages import Message, read_message, write_message  # noqa: E402
from app.config import Config  # noqa: E402
from app.logs import start_logging  # noqa: E402
from app.processes import exit_if_hung  # noqa: E402


def _take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Away from their usual numbers, where a stray `print` would garble them and, on Windows, imports would block."""
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(nothing, 1)
    return incoming, outgoing


def _listen(incoming: IO[bytes], messages: SimpleQueue[Message]) -> NoReturn:
    """The pipe closes however the server ends, even by a kill, and that stops us in the middle of any work."""
    try:
        while True:
            messages.put(read_message(incoming))
    finally:
        os._exit(0)


def main() -> None:
    incoming, outgoing = _take_pipes()
    messages = SimpleQueue[Message]()
    threading.Thread(target=_listen, args=(incoming, messages), daemon=True).start()

    config = Config(**messages.get().head)
    start_logging(config.log_level)
    exit_if_hung(config.worker_timeout_seconds)

    from app.api.heavy.handover import Answerer, calm_the_collector
    from app.services.scope import open_scope

    answerer = Answerer(open_scope(config))
    calm_the_collector()
    write_message(outgoing, Message({}))
    while True:
        write_message(outgoing, answerer.answer(messages.get()))


if __name__ == "__main__":
    try:
        main()
    except BrokenPipeError:
        os._exit(0)
