"""Pieces of warnings and refusals."""

from collections.abc import Mapping, Sequence
from typing import Any

from panelscore.errors import Fault, InvalidInputError
from panelscore.wording import shown


def bad_option(option: str, cause: str) -> InvalidInputError:
    return InvalidInputError("An option does not fit the hub.", [Fault(cause, pointer=f"/{option}")])


def describe_task(row: dict[str, Any], columns: Sequence[str]) -> str:
    return ", ".join(f"{name} {printed(row[name])}" for name in columns if row[name] is not None) or "its only task"


def printed(text: str) -> str:
    return text if text.isprintable() and len(text) <= 60 else shown(text)


def tally(counts: Mapping[str, int]) -> str:
    """As in "1,200 pmf, 30 sample"."""
    return ", ".join(f"{count:,} {name}" for name, count in counts.items())
