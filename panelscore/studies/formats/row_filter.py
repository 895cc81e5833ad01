"""The option `where`: which rows are read, and the count of what it leaves out."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from panelscore.models.base import Notice
from panelscore.models.conditions import Condition, parse_condition
from panelscore.scoring.arrays import Bools
from panelscore.tables.grid import Column
from panelscore.tables.numbers import CellError
from panelscore.tables.text import unfit_option
from panelscore.tables.where import match
from panelscore.wording import quoted, shown

_VALUES_SHOWN = 12


class RowFilter:
    """Applies the conditions to each table that has their column."""

    def __init__(self, where: Sequence[str]) -> None:
        self._where = where
        self._conditions = [parse_condition(text) for text in where]
        self._seen: dict[int, dict[str, None]] = {}
        self._absent: dict[int, list[str]] = {}
        self._applied_to_answers: set[int] = set()
        self.headers: dict[str, None] = {}
        """Those of all tables, for a message."""
        self.n_answers_left_out = 0
        self.rows_left_out: list[str] = []
        self.experts_left_out: set[str] = set()
        """Those whom a condition took out of a list of experts. Their answers go with them."""

    @property
    def columns(self) -> list[str]:
        return [condition.column for condition in self._conditions]

    def kept(self, n_rows: int, find: Callable[[str], Column | None], *, is_answers: bool) -> Bools:
        """Which rows of a table meet the conditions. `find` gives the table's column of a name."""
        kept = np.ones(n_rows, bool)
        for index, condition in enumerate(self._conditions):
            if (column := find(condition.column)) is not None:
                kept &= self._meeting(index, condition, column)
                self._applied_to_answers.update([index] if is_answers else [])
        return kept

    def kept_ids(self, owner: str, ids: list[str]) -> Bools:
        """Which experts or items stay. In any format, a condition may be on `expert` or `item`."""
        kept = np.array([owner != "expert" or identifier not in self.experts_left_out for identifier in ids], bool)
        for index, condition in enumerate(self._conditions):
            if condition.column.casefold() == owner and index not in self._applied_to_answers:
                kept &= self._meeting(index, condition, Column.of(ids))
        return kept

    def notices(self, n_kept: int) -> Iterator[Notice]:
        """What the conditions did. One that no table could heed, or that leaves nothing, is refused."""
        for index, condition in enumerate(self._conditions):
            if index not in self._seen:
                known = quoted(list(self.headers or ["expert", "item"]), 30)
                raise unfit_option(
                    f"where/{index}", f"no table has the column {shown(condition.column)}; there are {known}"
                )
        for index, (column, _, _) in enumerate(self._conditions):
            if absent := self._absent[index]:
                cause = f"no row has the {column} {quoted(absent)}; there are {quoted(list(self._seen[index]), 10)}"
                if not n_kept:
                    raise unfit_option(f"where/{index}", cause)
                yield Notice(code="unknown_value", message=f"In the option where, {cause}.")
        total = n_kept + self.n_answers_left_out
        if not n_kept:
            raise unfit_option("where/0", f"the conditions {quoted(self._where)} leave none of the {total:,} answers")
        if self.n_answers_left_out or self.rows_left_out:
            rows = f" Rows left out: {'; '.join(self.rows_left_out[:5])}." if self.rows_left_out else ""
            message = f"The option where leaves out {self.n_answers_left_out:,} of {total:,} answers.{rows}"
            yield Notice(code="rows_left_out", message=message)

    def _meeting(self, index: int, condition: Condition, column: Column) -> Bools:
        words = list(column.first_rows())
        self._seen.setdefault(index, {}).update(dict.fromkeys(word or "NA" for word in words[:_VALUES_SHOWN]))
        try:
            kept, absent = match(condition, words, is_typed=True)
        except CellError as error:
            raise unfit_option(f"where/{index}", str(error)) from None
        self._absent[index] = [value for value in self._absent.get(index, absent) if value in absent]
        return column.test(kept.__contains__)
