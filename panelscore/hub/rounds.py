"""The order of a hub's rounds."""

import re
from bisect import bisect_left
from collections.abc import Iterable
from datetime import date

from panelscore.hub.messages import bad_option

ISO_DATE = r"^\d{4}-\d\d-\d\d$"


def as_day(text: str) -> date | None:
    """The date that is written as YYYY-MM-DD, if it is one."""
    try:
        return date.fromisoformat(text) if re.fullmatch(ISO_DATE, text) else None
    except ValueError:
        return None


def natural_order(text: str) -> tuple[list[str | int], str]:
    """A key by which numbers within a text are compared as numbers: dates sort by time, and week_9 before week_10."""
    return [int(part) if n % 2 else part for n, part in enumerate(re.split(r"(\d+)", text))], text


def ordered_rounds(round_ids: Iterable[str]) -> list[str]:
    return sorted(set(round_ids), key=natural_order)


def earlier_rounds(rounds: list[str], round_id: str, window: int | None = None) -> list[str]:
    """The rounds of the window before `round_id`."""
    earlier = rounds[: bisect_left(rounds, natural_order(round_id), key=natural_order)]
    return earlier[-window:] if window else earlier


def known_round(rounds: list[str], round_id: str | None, option: str) -> str:
    if round_id is not None and round_id not in rounds:
        raise bad_option(option, f"the hub has no round {round_id}; its rounds go from {rounds[0]} to {rounds[-1]}")
    return round_id or rounds[-1]
