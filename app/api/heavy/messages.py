"""Requests and answers on their way between processes."""

import os
import pickle
import shutil
from dataclasses import dataclass, field
from functools import partial
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from app.config import MEMORY_BYTES
from panelscore.limits import MIB


@dataclass(frozen=True)
class Message:
    """A head of plain values, and a body."""

    head: dict[str, Any]
    body: IO[bytes] = field(default_factory=partial(SpooledTemporaryFile, MEMORY_BYTES))

    def rewind(self) -> int:
        """Go to the start of the body, and give its size."""
        size = self.body.seek(0, os.SEEK_END)
        self.body.seek(0)
        return size


def write_message(pipe: IO[bytes], message: Message) -> None:
    """Send a message and close its body."""
    with message.body:
        pickle.dump((message.head, message.rewind()), pipe)
        shutil.copyfileobj(message.body, pipe, MIB)
    pipe.flush()


def read_message(pipe: IO[bytes]) -> Message:
    """The next message, or EOFError if the other process has ended."""
    try:
        head, left = pickle.load(pipe)
    except pickle.UnpicklingError:
        raise EOFError from None
    message = Message(head)
    while left:
        if not (chunk := pipe.read(min(left, MIB))):
            raise EOFError
        left -= message.body.write(chunk)
    return message
