"""The option `where`: which rows are read, and the count of what it leaves out."""

import operator
import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from panelscore.errors import Fault, InvalidInputError
from panelscore.models.base import Notice
from panelscore.models.conditions import Condition, parse_condition
from panelscore.scoring.arrays import Bools
from panelscore.tables.grid import Column
from panelscore.tables.numbers import MISSING, readings, split_sign
from panelscore.tables.text import refusal
from panelscore.wording import quoted, shown

_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_VALUES_SHOWN = 12


class Selection:
    """Applies the conditions to each table that has their column."""

    def __init__(self, where: Sequence[str]) -> None:
        self._where = where
        self._conditions = [parse_condition(text) for text in where]
        self._seen: dict[int, dict[str, None]] = {}
        self._matched: set[tuple[int, str]] = set()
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
                kept &= self._meeting(index, condition, Column(np.arange(1, len(ids) + 1, dtype=np.int32), ["", *ids]))
        return kept

    def notices(self, n_kept: int) -> Iterator[Notice]:
        """What the conditions did. One that no table could heed, or that leaves nothing, is refused."""
        for index, condition in enumerate(self._conditions):
            if index not in self._seen:
                known = quoted(list(self.headers or ["expert", "item"]), 30)
                raise _refusal(index, f"no table has the column {shown(condition.column)}; there are {known}")
        for index, (column, sign, values) in enumerate(self._conditions):
            absent = [value for value in values if (index, value) not in self._matched]
            if absent and sign not in _ORDERINGS:
                cause = f"no row has the {column} {quoted(absent)}; there are {quoted(list(self._seen[index]), 10)}"
                if not n_kept:
                    raise _refusal(index, cause)
                yield Notice(code="unknown_value", message=f"In the option where, {cause}.")
        total = n_kept + self.n_answers_left_out
        if self._conditions and not n_kept:
            raise _refusal(0, f"the conditions {quoted(self._where)} leave none of the {total:,} answers")
        if self.n_answers_left_out or self.rows_left_out:
            rows = f" Rows left out: {'; '.join(self.rows_left_out[:5])}." if self.rows_left_out else ""
            message = f"The option where leaves out {self.n_answers_left_out:,} of {total:,} answers.{rows}"
            yield Notice(code="rows_left_out", message=message)

    def _meeting(self, index: int, condition: Condition, column: Column) -> Bools:
        words = list(column.first_rows())
        self._seen.setdefault(index, {}).update(dict.fromkeys(word or "NA" for word in words[:_VALUES_SHOWN]))
        if condition.operator in _ORDERINGS:
            return column.test(_ordered(index, condition, words).__contains__)
        listed = set()
        for value in condition.values:
            if equal := _equal(value, words):
                listed.update(equal)
                self._matched.add((index, value))
        return column.test(listed.__contains__) == (condition.operator == "=")


def condition(header: str, operator: str, *values: str) -> str:
    """The text of a condition. Headers match without their punctuation, so what would confuse is left out."""
    texts = [" ".join(value.split()) or "NA" for value in values]
    quoted = ('"' + text.replace('"', '""') + '"' if re.search(r'[,"]|^=', text) else text for text in texts)
    return " ".join(re.sub(r"[=!<>]", " ", header).split()) + operator + ",".join(quoted)


def _equal(value: str, words: list[str]) -> list[str]:
    """The cells that a value names: those spelled so, or else those that differ in case or as 2 does from 2.0."""
    if value.casefold() in {"", "na"}:
        return [word for word in words if word.casefold() in MISSING and word.casefold() != "none"]
    folded, number = " ".join(value.casefold().split()), _number(value)
    alike = (
        w for w in words if " ".join(w.casefold().split()) == folded or (number is not None and _number(w) == number)
    )
    return [value] if value in words else list(alike)


def _ordered(index: int, condition: Condition, words: list[str]) -> set[str]:
    """Numbers are compared as numbers, and anything else as text, which is right for dates such as 2025-01-31."""
    compare, (bound,) = _ORDERINGS[condition.operator], condition.values
    numbers = {word: _number(word) for word in words if word.casefold() not in MISSING}
    if (limit := _number(bound)) is None:
        if odd := [text for text in (bound, *numbers) if _number(text) is not None or re.match(r"\d\d?[/.-]\d", text)]:
            cause = f"{shown(odd[-1])} and {shown(bound)} cannot be compared as numbers, text or dates like 2025-01-31"
            raise _refusal(index, cause)
        return {word for word in numbers if compare(word, bound)}
    if texts := [word for word, value in numbers.items() if value is None]:
        raise _refusal(index, f"the {condition.column} {shown(texts[0])} is not a number, unlike {shown(bound)}")
    return {word for word, value in numbers.items() if value is not None and compare(value, limit)}


def _number(text: str) -> float | None:
    return min(readings(split_sign(text)[0]).values(), key=abs, default=None)


def _refusal(index: int, cause: str) -> InvalidInputError:
    return refusal([Fault(cause, pointer=f"/where/{index}")])
