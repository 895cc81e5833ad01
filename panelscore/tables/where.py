"""Which of a column's distinct values meet a condition of the option `where`, for studies and hubs alike."""

import operator
import re
from collections.abc import Collection
from typing import NamedTuple

from panelscore.models.conditions import Condition
from panelscore.tables.numbers import MISSING, CellError, readings, split_sign
from panelscore.wording import shown

_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_MONTH_OR_FINER = re.compile(r"\d{4}-\d\d(?:-\d\d(?:\D.*)?)?")
_YEAR_NOT_FIRST = re.compile(r"\d\d?[/.-]\d")


class Match(NamedTuple):
    kept: set[str]
    absent: list[str]
    """What the condition lists and the column lacks."""


def match(condition: Condition, values: Collection[str], *, is_typed: bool) -> Match:
    """The values that meet a condition. The empty one stands for no value. A bound that does not fit is a `CellError`.

    `is_typed` says that people typed the cells, so that letter case does not matter, a number may be written as 1,5 or
    12%, and words such as n/a are no value. Ids that a program wrote are taken as they stand.
    """
    if condition.operator in _ORDERINGS:
        return Match(_ordered(condition, values, is_typed), [])
    named = {name: _named(name, values, is_typed) for name in condition.values}
    listed = set().union(*named.values())
    kept = listed if condition.operator == "=" else set(values) - listed
    return Match(kept, [name or "NA" for name, found in named.items() if not found])


def _named(name: str, values: Collection[str], is_typed: bool) -> list[str]:
    """The value that is spelled so, or else those that differ as 2 does from 02. Two such ids may be two things."""
    if (name.upper() if is_typed else name) in ("", "NA"):
        return [value for value in values if _is_missing(value, is_typed) and value.casefold() != "none"]
    if name in values:
        return [name]
    meaning = _meaning(name, is_typed)
    alike = [value for value in values if _meaning(value, is_typed) == meaning]
    return alike if is_typed or len(alike) == 1 else []


def _ordered(condition: Condition, values: Collection[str], is_typed: bool) -> set[str]:
    """Numbers are compared as numbers, and anything else as text, which is right for dates such as 2025-01-31."""
    column, sign, (bound,) = condition
    compare = _ORDERINGS[sign]
    numbers = {value: _number(value, is_typed) for value in values if not _is_missing(value, is_typed)}
    texts = [value for value, number in numbers.items() if number is None]
    if (limit := _number(bound, is_typed)) is not None:
        if texts:
            raise CellError(f"the {column} {shown(min(texts))} is not a number, unlike {shown(bound)}")
        return {value for value, number in numbers.items() if number is not None and compare(number, limit)}
    if numbers and not texts:
        raise CellError(f"the {column} is a number, unlike {shown(bound)}")
    if any(map(_DAY.fullmatch, texts)) and not (_MONTH_OR_FINER.fullmatch(bound) or bound in texts):
        raise CellError(f"the {column} is a date; write the bound as YYYY-MM-DD")
    for text in (*numbers, bound) if is_typed else ():
        if numbers.get(text) is not None or _YEAR_NOT_FIRST.match(text):
            pair = f"{shown(text)} and {shown(bound)}"
            raise CellError(f"{pair} cannot be compared as numbers, text or dates like 2025-01-31")
    return {value for value in numbers if compare(value, bound)}


def _is_missing(value: str, is_typed: bool) -> bool:
    return value.casefold() in MISSING if is_typed else not value


def _meaning(text: str, is_typed: bool) -> float | str:
    """What spellings of one value have in common. A long id of digits would not survive as a float."""
    if (number := _number(text, is_typed)) is not None:
        return text.lstrip("0") if text.isdigit() and number >= 2**53 else number
    return " ".join(text.casefold().split()) if is_typed else text


def _number(text: str, is_typed: bool) -> float | None:
    if is_typed:
        return min(readings(split_sign(text)[0]).values(), key=abs, default=None)
    try:
        return None if "_" in text else float(text)
    except ValueError:
        return None
