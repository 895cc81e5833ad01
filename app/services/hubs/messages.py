"""Pieces of warnings and refusals."""

from collections.abc import Iterable

from app.errors import Fault, InvalidInputError

_NAMED = 5


def bad_option(option: str, cause: str) -> InvalidInputError:
    return InvalidInputError("An option does not fit the hub.", [Fault(cause, pointer=f"/{option}")])


def some(names: Iterable[object], most: int = _NAMED) -> str:
    """A short list for a message."""
    distinct = list(dict.fromkeys(map(str, names)))
    return ", ".join(distinct[:most]) + (f" and {len(distinct) - most:,} more" if len(distinct) > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
