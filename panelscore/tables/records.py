"""Nested records as a flat table."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from panelscore.tables.writer import Table, Value

JsonRow = dict[str, Any]


def records_table(rows: Iterable[JsonRow], name: str = "rows") -> Table:
    """Rows that all have the same shape, with a column for each value in them."""
    rest = iter(rows)
    first = next(rest, None)
    if first is None:
        return Table(name, [], [])
    header = [column for column, _ in _cells(first)]
    return Table(name, header, ([value for _, value in _cells(row)] for row in chain([first], rest)))


def _cells(row: JsonRow, prefix: str = "") -> Iterator[tuple[str, Value]]:
    for name, value in row.items():
        if isinstance(value, dict):
            yield from _cells(value, f"{prefix}{name}.")
        elif not isinstance(value, list):
            yield prefix + name, value
        elif all(isinstance(part, str) for part in value):
            yield prefix + name, "; ".join(_quoted(part) if ";" in part or '"' in part else part for part in value)
        else:
            yield from ((f"{prefix}{name}.{position}", part) for position, part in enumerate(value, start=1))


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
