"""What a check finds, and how it is put into words."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import Any, NamedTuple

import polars as pl

from panelscore.hub.columns import LINE
from panelscore.hub.messages import printed
from panelscore.hub.models.validation import Severity
from panelscore.wording import listing, shown

# How many of the file's rows a row stands for.
ROWS = "_rows"
MOST_BREACHES = 5

_MOST_EXPLAINED = 500


class Breach(NamedTuple):
    """A finding in a file that is not named yet."""

    check: str
    message: str
    line: int | None = None
    severity: Severity = "error"


def breaches(check: str, bad: pl.DataFrame, explain: Callable[[dict[str, Any]], str]) -> Iterator[Breach]:
    """One for each of the first few causes among the rows, at its first line."""
    if bad.is_empty():
        return
    bad = bad.sort(LINE) if ROWS in bad else bad.sort(LINE).with_columns(pl.lit(1).alias(ROWS))
    causes: dict[str, list[int]] = {}
    for row in bad.head(_MOST_EXPLAINED).iter_rows(named=True):
        causes.setdefault(explain(row), [row[LINE], 0])[1] += row[ROWS]
    told = list(causes.items())[:MOST_BREACHES]
    is_whole = len(bad) <= _MOST_EXPLAINED and len(told) == len(causes)
    for number, (cause, (line, count)) in enumerate(told, 1):
        if is_whole and count > 1:
            cause += f" ({count:,} rows)"
        elif not is_whole and number == len(told):
            cause += f" (this check fails on {bad[ROWS].sum():,} rows in all)"
        yield Breach(check, cause, line)


def described(row: Mapping[str, Any], names: Iterable[str]) -> str:
    """As in "location 01, horizon 2"."""
    return ", ".join(f"{name} {printed(row[name])}" for name in names if row.get(name) is not None) or "the only task"


def unlisted(name: str, cell: str | None, allowed: Sequence[str | None], where: str = "") -> str:
    """Says that the cell is not among the allowed ones, and which one may have been meant."""
    texts = [each for each in allowed if each is not None]
    given = f"the {name} is missing" if cell is None else f"the {name} {shown(cell)} is not allowed"
    if not texts:
        return f"{given}{where}; it must be missing, which is NA in CSV and else null"
    same = [each for each in texts if _plain(each) == _plain(cell)]
    words = [each for each in texts[:1000] if each.lower() != each.upper()]  # a date that is close is no slip
    close = same or get_close_matches((cell or "")[:100], words, n=1, cutoff=0.85)
    hint = f" Did you mean {shown(close[0])}?" if close else ""
    return f"{given}{where}; the config lists {listing(map(printed, texts), 12)}.{hint}".removesuffix(".")


def _plain(text: str | None) -> object:
    try:
        return round(float(text or ""), 9)
    except ValueError:
        return (text or "").strip().lower()
