"""Answers as arrays: as each format hands them over, in one long table, and joined by expert and item.

A value is known by its expert, its item and its label: a level, an option or a bin. `quantiles` gives levels their
meaning, and `probabilities` the others.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from panelscore.models.base import json_pointer
from panelscore.scoring.arrays import Bools, Floats, Ints
from panelscore.tables.grid import Codes, Column, first_rows, word_index
from panelscore.tables.text import storable
from panelscore.wording import quoted

# An expert's confidence in their interval is held as the value at this level, which sorts after all real ones.
CONFIDENCE = math.inf
# The labels other than levels: the name of an option or a bin, or a bin's edges. A number that is an answer by itself
# is ALONE. With WHOLE, the value is a place among the draft's whole answers.
Label = str | tuple[float, float] | None
ALONE, WHOLE = "", None


class Place(NamedTuple):
    """Where something stands: a line and column, or a pointer into JSON."""

    file: str
    line: int | None = None
    column: int | None = None
    pointer: str | None = None

    def __str__(self) -> str:
        return ", ".join(filter(None, [self.file, f"line {self.line}" if self.line else None, self.pointer]))

    def at(self, *location: str | int) -> "Place":
        """A place further down in a JSON document."""
        return self._replace(pointer=storable(f"{self.pointer or ''}{json_pointer(location)}"))


@dataclass
class Answers:
    """Records, each with some values of one expert for one item. A record with no values is a skipped answer."""

    experts: Codes
    """For each record, a position among the draft's experts."""
    items: Codes
    levels: Floats
    """Of each value, or the code of another label. It broadcasts against `values`."""
    values: Floats
    """A row for each record. NaN is no value."""
    place: Callable[[int, int], Place]
    """Of a value, by its row and column in `values`."""
    signs: NDArray[np.int8] | None = None
    """For each value, the position in `SIGNS` of the sign that it is written with."""
    is_four_step: bool = False
    """Whether the answers need their confidence."""
    is_labelled: bool = False
    """Whether the labels are no levels."""
    others: Mapping[str, Column] = field(default_factory=dict)
    """By header, the table's other columns, which may tell repeated answers apart."""
    rows: Codes | None = None
    """For each record, its row in those columns, if that is not its own position."""
    item_headers: tuple[str, ...] = ()
    """The headers of the columns that name the item."""
    said: Collection[str] = ()
    """What the header says of the numbers: that they are a "probability", in "percent", or "chips"."""
    header: str = ""
    """That of the column, if the item has one to itself."""
    stays: Bools | bool = False
    """Whether a record counts even with no value, as the blank option of a choice does."""


class LongTable:
    """A row for every value of the records that have any. Those of one record lie side by side, blanks included."""

    def __init__(self, parts: list[Answers], levels: Iterable[float]) -> None:
        self.parts = parts
        self.levels = [*sorted(levels), CONFIDENCE]
        self._is_given = [~np.isnan(part.values).all(axis=1) | part.stays for part in parts]
        sizes = (int(given.sum()) * part.values.shape[1] for part, given in zip(parts, self._is_given, strict=True))
        self._starts = [0, *accumulate(sizes)]
        self.experts = self._joined((part.experts[:, None] for part in parts), np.int32)
        self.items = self._joined((part.items[:, None] for part in parts), np.int32)
        self.slots = self._joined(map(self._slots, parts), np.int32 if any(p.is_labelled for p in parts) else np.int16)
        """Positions in `levels`, and past them in the draft's other labels."""
        self.values = self._joined((part.values for part in parts), np.float64)
        self.signs = self._joined((0 if part.signs is None else part.signs for part in parts), np.int8)
        self.is_four_step = self._joined((part.is_four_step for part in parts), np.bool_)

    def place(self, row: int) -> Place:
        index = bisect_right(self._starts, row) - 1
        record, column = divmod(int(row) - self._starts[index], self.parts[index].values.shape[1])
        return self.parts[index].place(int(np.flatnonzero(self._is_given[index])[record]), column)

    def parts_of(self, rows: Ints) -> Ints:
        return np.searchsorted(self._starts, rows, "right") - 1

    def count_answers(self, rows: Bools | Ints) -> int:
        """How many pairs of an expert and an item some rows have."""
        return len(first_rows(self.experts[rows], self.items[rows]))

    def other_column(self, header: str) -> Column:
        """A column that is not read, over all tables. It is empty where a table lacks it."""
        index = word_index()

        def codes(part: Answers) -> NDArray[np.int32] | int:
            if (column := part.others.get(header)) is None:
                return 0
            own = np.array([index[word] for word in column.words], np.int32)[column.codes]
            return (own if part.rows is None else own[part.rows])[:, None]

        return Column(self._joined(map(codes, self.parts), np.int32), list(index))

    def _slots(self, part: Answers) -> Any:
        if part.is_labelled:
            return len(self.levels) + part.levels
        return np.searchsorted(self.levels, part.levels)

    def _joined(self, arrays: Iterable[Any], dtype: type) -> NDArray[Any]:
        joined: NDArray[Any] = np.empty(self._starts[-1], dtype)
        for index, array in enumerate(arrays):
            whole, given = np.broadcast_to(array, self.parts[index].values.shape), self._is_given[index]
            part = joined[self._starts[index] : self._starts[index + 1]].reshape(-1, whole.shape[1])
            part[:] = whole if given.all() else whole[given]
        return joined


@dataclass
class Joined:
    """One answer for each expert and item. The arrays are experts by items by levels, and hold the quantiles."""

    experts: list[str]
    items: list[str]
    """Those that have quantiles, or no answers at all."""
    levels: list[float]
    values: Floats
    rows: Ints
    """Of each value in the long table, or -1."""
    confidences: Floats
    """One for each answer, or NaN."""
    table: LongTable
    all_items: list[str]
    labelled: Ints
    """The rows of the long table that have other labels, in the order of their items and experts."""

    def place(self, expert: int, item: int, level: int | None = None) -> Place:
        rows = self.rows[expert, item]
        return self.table.place(rows[rows >= 0][0] if level is None or rows[level] < 0 else rows[level])

    def places(self, chosen: Bools) -> str:
        """The first few of some answers, for a message."""
        found = np.argwhere(chosen)
        places = (f"{self.items[item]} in {self.place(expert, item)}" for expert, item in found[:5])
        return quoted(places, total=len(found))

    def is_answered(self) -> Bools:
        return np.any(~np.isnan(self.values), axis=2)


def as_lists(values: Floats) -> list[list[float | None]]:
    is_blank = np.isnan(values)
    return (np.where(is_blank, None, values) if is_blank.any() else values).tolist()  # type: ignore[call-overload]
