"""Request processes, and the requests that wait for one."""

import asyncio
import logging
import subprocess
from collections import deque
from collections.abc import Hashable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

from app.api.heavy.messages import Message, read_message, write_message
from app.config import Config
from app.processes import start_module
from panelscore.errors import UnavailableError

# Work that nobody waits for may go on this long. Most of it ends by then, which saves starting a new process.
GRACE_SECONDS = 0.5
# A process that has worked and is then idle for this long is ended, which gives its memory back.
IDLE_SECONDS = 300.0

logger = logging.getLogger(__name__)
_Answer = asyncio.Future[Message]


class RequestProcess:
    """Its first message is the settings."""

    def __init__(self) -> None:
        self._popen = start_module("app.api.heavy", stdout=subprocess.PIPE)
        self._killed = False

    @property
    def alive(self) -> bool:
        return not self._killed and self._popen.poll() is None

    def exchange(self, message: Message) -> Message:
        """Send a message and wait for the answer."""
        assert self._popen.stdin
        assert self._popen.stdout
        try:
            write_message(self._popen.stdin, message)
            return read_message(self._popen.stdout)
        except (EOFError, OSError) as error:
            expected = self._killed
            self.kill()
            if not expected:
                fields = {"exit_status": self._popen.wait(), "request_id": message.head.get("request_id")}
                logger.error("A request process died.", exc_info=error, extra={"fields": fields})
            raise UnavailableError(
                "The process that worked on the request died or was stopped. The usual cause is too little memory. "
                "A change was stored whole or not at all.",
                code="process_died",
            ) from None

    def kill(self) -> None:
        self._killed = True
        self._popen.kill()

    def close(self) -> None:
        """End it and wait for that."""
        self.kill()
        with suppress(OSError), self._popen:
            pass


class Pool:
    """Up to `request_processes` processes, started as they are needed and so that one more is always ready.

    Call it on the event loop. Only the waiting on pipes is done by threads.
    """

    def __init__(self, config: Config) -> None:
        self._config, self._loop = config, asyncio.get_running_loop()
        self._threads = ThreadPoolExecutor(2 * config.request_processes, "request-process")
        self._processes: set[RequestProcess] = set()
        self._idle: dict[RequestProcess, asyncio.TimerHandle | None] = {}
        self._queues: dict[Hashable, deque[tuple[Message, _Answer]]] = {}
        self._starting = self._closed = False
        self._dispatch()

    def submit(self, request: Message, queue: Hashable) -> _Answer:
        """The answer to come. Cancelling it stops the work. Queues take turns, so a long one delays only itself."""
        answer: _Answer = self._loop.create_future()
        self._queues.setdefault(queue, deque()).append((request, answer))
        answer.add_done_callback(partial(self._leave_queue, queue, request))
        self._dispatch()
        return answer

    def close(self) -> None:
        self._closed = True
        for process in self._processes:
            process.kill()
        self._threads.shutdown()
        for process in self._processes:
            process.close()

    def _leave_queue(self, queue: Hashable, request: Message, answer: _Answer) -> None:
        if (request, answer) in (waiting := self._queues.get(queue, deque())):
            waiting.remove((request, answer))
            request.body.close()
            if not waiting:
                del self._queues[queue]

    def _dispatch(self) -> None:
        if self._closed:
            return
        for process in [process for process in self._idle if not process.alive]:
            self._discard(process)
        while self._idle and self._queues:
            queue = next(iter(self._queues))
            waiting = self._queues.pop(queue)
            self._assign(*waiting.popleft())
            if waiting:
                self._queues[queue] = waiting
        if not self._idle and not self._starting and len(self._processes) < self._config.request_processes:
            self._start()

    def _assign(self, request: Message, answer: _Answer) -> None:
        if answer.done():
            request.body.close()
            return
        process, retirement = self._idle.popitem()  # the one that worked last, so that the others can retire
        if retirement:
            retirement.cancel()
        exchange = self._loop.run_in_executor(self._threads, process.exchange, request)
        exchange.add_done_callback(partial(self._finished, process, answer))

        def stop() -> None:
            if not exchange.done():
                process.kill()

        answer.add_done_callback(lambda _: answer.cancelled() and self._loop.call_later(GRACE_SECONDS, stop))

    def _finished(self, process: RequestProcess, answer: _Answer, exchange: _Answer) -> None:
        error = exchange.exception()
        if answer.cancelled():
            if not error:
                exchange.result().body.close()
        elif error:
            answer.set_exception(error)
        else:
            answer.set_result(exchange.result())
        if error:
            self._discard(process)
        else:
            self._idle[process] = self._loop.call_later(IDLE_SECONDS, self._retire, process)
        self._dispatch()

    def _start(self) -> None:
        try:
            process = RequestProcess()
        except OSError:
            logger.exception("A request process could not be started.")
            self._refuse_if_none_is_left()
            return
        self._processes.add(process)
        self._starting = True
        greeting = self._loop.run_in_executor(self._threads, process.exchange, Message(self._config.model_dump()))
        greeting.add_done_callback(partial(self._started, process))

    def _started(self, process: RequestProcess, greeting: _Answer) -> None:
        self._starting = False
        if greeting.exception():
            self._discard(process)
            self._refuse_if_none_is_left()
        else:
            greeting.result().body.close()
            self._idle[process] = None
            self._dispatch()

    def _refuse_if_none_is_left(self) -> None:
        """The next request tries again. Trying at once would go round for as long as the cause lasts."""
        if not self._processes:
            detail = "The service cannot start a process for the request. Its log has the cause."
            for _, answer in (entry for waiting in self._queues.values() for entry in waiting):
                if not answer.done():
                    answer.set_exception(UnavailableError(detail, code="process_died"))

    def _retire(self, process: RequestProcess) -> None:
        process.kill()
        self._dispatch()

    def _discard(self, process: RequestProcess) -> None:
        if retirement := self._idle.pop(process, None):
            retirement.cancel()
        if not self._closed:
            self._processes.remove(process)
            self._threads.submit(process.close)
