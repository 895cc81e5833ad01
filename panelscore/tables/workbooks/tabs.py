"""What the readers of the workbook formats share."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from panelscore.tables.sheets import Numeric, Percent, Row, stored
from panelscore.tables.text import storable

UNCALCULATED = "the formula has no saved value; open the workbook in a spreadsheet, recalculate it and save it again"


class Merged(NamedTuple):
    """A merged cell: its first and last line, and its column counted from 0."""

    first: int
    last: int
    column: int


class Tab(NamedTuple):
    """A sheet that is still to be read."""

    title: str
    is_visible: bool
    read: Callable[[], tuple[Iterable[Row], Iterable[Merged]]]


def sheet_name(file_name: str, title: str) -> str:
    return f"{file_name} [{storable(title[:200])}]"


def formatted(value: float, pattern: str) -> Numeric:
    """A number under one of Excel's formats, which may show it in percent or give an id its leading zeros."""
    cell = stored(value)
    if "%" in pattern and "%" in re.sub(r'"[^"]*"|\\.', "", pattern):
        return Percent(cell)
    return Numeric(cell.zfill(len(pattern))) if cell.isdigit() and not pattern.strip("0") else cell
