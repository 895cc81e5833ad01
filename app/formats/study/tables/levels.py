"""Quantile levels from their labels: 0.05, 5%, q05, P5, median."""

import re
from collections.abc import Sequence
from decimal import Decimal

from app.formats.study.cells.numbers import CellError
from app.formats.study.cells.sheets import Stored
from app.formats.study.draft import some
from app.formats.text import percent_text

_WORD = r"(?:quantile|percentile|centile|perc|pctl|pct|level|q|p|x)"
_LABEL = re.compile(
    rf"(?:{_WORD}[ _-]?)?(?P<digits>[0-9]{{1,6}}(?:[.,][0-9]{{1,25}})?(?:e-[0-9]{{1,2}})?|[.,][0-9]{{1,25}})"
    rf"(?P<percent>\s?%(?:-?t?ile)?|st|nd|rd|th|[ _]?(?:pct|percent|percentile))?\.?(?:[ _-]?{_WORD})?"
)
_BRACKETS = re.compile(r"([^(\[]*?)\s?[(\[]([^)\]]*)[)\]]")
_MEDIAN = {"median", "med"}
# These name a quantile but not its level.
_VAGUE = {"low", "lower", "lowest", "min", "minimum", "best", "mid", "high", "upper", "highest", "max", "maximum"}
_VAGUE |= {"best guess", "best estimate", "central"}


def is_level(label: str) -> bool:
    """Whether a header names a quantile, be its level clear or not."""
    return _parse(label) is not None or label.casefold() in _VAGUE


def read_levels(labels: Sequence[str], given: Sequence[float] | None) -> list[float]:
    """The level of each label. `given` is the option `levels`, which overrules the labels."""
    if given is not None:
        if len(given) != len(labels):
            raise CellError(
                f"the option levels has {len(given)} levels, but the file has {len(labels)}: {some(labels)}"
            )
        return list(given)
    parsed = [label for label in map(_parse, labels) if label]
    unit = _unit([digits for digits, is_percent in parsed if not is_percent]) if len(parsed) == len(labels) else None
    if unit is None:
        raise CellError(f"the levels {some(labels, 9)} are not clear; write them like 5%, or give the option levels")
    return [float(_level(digits, "percent" if is_percent else unit)) for digits, is_percent in parsed]


def _parse(label: str) -> tuple[str, bool] | None:
    """The label's number, and whether it says that it is in percent."""
    if isinstance(label, Stored) and label.is_percent:
        return percent_text(label.value), True
    text = " ".join(label[:100].casefold().split())
    if brackets := _BRACKETS.fullmatch(text):  # "low (5%)" or "q05 [m]"
        text = brackets[2] if brackets[1] in _VAGUE else brackets[1]
    if text in _MEDIAN:
        return "50", True
    found = _LABEL.fullmatch(text)
    return (found["digits"].replace(",", "."), bool(found["percent"])) if found else None


def _unit(numbers: list[str]) -> str | None:
    """How to read the numbers that have no % sign, if there is one sensible way."""
    values = [Decimal(digits) for digits in numbers]
    if all(value < 1 for value in values):
        return "probability"
    if max(values) < 10:  # Q1, Q2 and Q3 may be quartiles
        return None
    if min(values) >= 1 and not any(map(_is_long, numbers)):
        return "percent"
    # 0.5 beside 99.5 is in percent, q025 beside q975 is 0.025, and q005 beside q095 is 5%: symmetry tells which.
    for unit in ("percent", "digits"):
        levels = {_level(digits, unit) for digits in numbers}
        if levels == {1 - level for level in levels}:
            return unit
    return None


def _is_long(digits: str) -> bool:
    return digits.isdigit() and len(digits) > 2


def _level(digits: str, unit: str) -> Decimal:
    if unit == "digits" and _is_long(digits):
        return Decimal(f"0.{digits}")
    return Decimal(digits) if unit == "probability" else Decimal(digits).scaleb(-2)
