"""Numbers as people write them in cells."""

import math
import re
from collections.abc import Iterable, Sequence
from functools import cached_property

from panelscore.tables.sheets import Numeric
from panelscore.wording import shown

# A lone "-" is not among these: accounting formats show zero that way.
MISSING = frozenset({"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none"})
# What may stand beside a number, and leaves its value as it is.
SIGNS = ("", "%", "$", "\u20ac", "\u00a3", "\u00a5", "\u20b9", "\u2030")
PERCENT = SIGNS.index("%")

_MARKS = {"point": ".", "comma": ","}
_LONGEST = 400
_SIGNED = re.compile(rf"([-+\u2212]?)([{''.join(SIGNS)}])\s?(.+)|(.+?)\s?([{''.join(SIGNS)}])")
_MINUS_SIGNS = str.maketrans("\u2212\u2013", "--")
_SPACERS = " \u00a0\u2009\u202f'\u2019"
_PATTERNS = {
    mark: re.compile(
        rf"([-+]?)(?=[{mark}]?[0-9])"
        rf"([0-9]*|[1-9][0-9]{{0,2}}(?P<spacer>[{other}{_SPACERS}])[0-9]{{3}}(?:(?P=spacer)[0-9]{{3}})*)"
        rf"(?:[{mark}]([0-9]*))?([eE][-+]?[0-9]+)?"
    )
    for mark, other in (".,", ",.")
}


class CellError(ValueError):
    """A cell cannot be read. The message is the cause; the caller knows the place."""


class TwoReadingsError(CellError):
    """The cell's number depends on the decimal mark, which nothing settles."""


def readings(text: str) -> dict[str, float]:
    """The text's value under each decimal mark that makes a number of it."""
    if len(text) > _LONGEST:
        return {}
    text = text.translate(_MINUS_SIGNS)
    values = {}
    for mark, pattern in _PATTERNS.items():
        if found := pattern.fullmatch(text):
            sign, whole, spacer, fraction, exponent = found.groups("")
            if not (spacer and exponent):
                values[mark] = float(f"{sign}{whole.replace(spacer, '')}.{fraction}{exponent}")
    return values


def value_of(cell: str) -> float:
    """A number under either decimal mark, without its sign. NaN if it is none."""
    return next(iter(readings(split_sign(cell)[0]).values()), float("nan"))


def split_sign(cell: str) -> tuple[str, str]:
    """A cell without its percent or currency sign, and that sign."""
    found = _SIGNED.fullmatch(cell) if len(cell) <= _LONGEST else None
    if not found:
        return cell, ""
    return (found[1] + found[3], found[2]) if found[2] else (found[4], found[5])


def is_number(cell: str) -> bool:
    return bool(readings(split_sign(cell)[0]))


class NumberReader:
    """Reads the cells of one table. `decimal` is "point", "comma" or None, and `missing` has more words for no value.

    Only text like `1,234` and `1.234` has two readings. Its mark is taken as decimal if the other numbers show that
    mark as decimal and no other; and as a thousands mark only if they show it used so, as `1,234,567` and `$2,000` do.
    """

    def __init__(self, decimal: str | None, missing: Sequence[str], delimiter: str | None, cells: list[str]) -> None:
        self._mark = _MARKS[decimal] if decimal else None
        self.missing = MISSING | {marker.strip().casefold() for marker in missing}
        self.missing_values = missing_values(missing)
        self._delimiter = delimiter
        self._cells = cells

    def read(self, cell: str) -> float | None:
        """The cell's number, or None if it stands for no answer."""
        if cell.casefold() in self.missing:
            return None
        value = self.parse(cell)
        return None if value in self.missing_values else value

    def read_bound(self, cell: str) -> float | None:
        """The same, but infinity is no bound."""
        return None if cell.casefold().lstrip("+-") in {"inf", "infinity", "\u221e"} else self.read(cell)

    def parse(self, cell: str) -> float:
        """The cell's number, even if that stands for no answer."""
        value = float(cell) if isinstance(cell, Numeric) else self._parse_text(cell)
        if not math.isfinite(value):
            raise CellError(f"{shown(cell)} is too large a number")
        return value

    def _parse_text(self, cell: str) -> float:
        values = readings(split_sign(cell)[0])
        if not values:
            raise CellError(_why_not_a_number(cell))
        if self._mark and self._mark not in values:
            raise CellError(f"{shown(cell)} is not a number with the decimal mark that the option decimal names")
        if self._mark:
            value = values[self._mark]
        elif len(set(values.values())) == 1:
            value = next(iter(values.values()))
        else:
            value = values[self._settle(cell, values)]
        if value == 0 and re.match(r"[^eE]*[1-9]", cell):
            raise CellError(f"{shown(cell)} is too small a number")
        return value

    def _settle(self, cell: str, values: dict[str, float]) -> str:
        marks, grouped = self._habits
        # Where commas part the cells, a point is the decimal mark unless the numbers show otherwise.
        marks = marks or ({"."} if self._delimiter == "," else set())
        if len(marks) == 1 and ((mark := min(marks)) in cell or mark in grouped):
            return mark
        low, high = sorted(values.values(), key=abs)
        cause = f"{shown(cell)} may be {low:.10g} or {high:.10g}"
        raise TwoReadingsError(f"{cause}; set the option decimal to point or comma")

    @cached_property
    def _habits(self) -> tuple[set[str], set[str]]:
        """The decimal marks that the clear numbers show, and those beside which the other mark parts thousands."""
        marks, grouped = set[str](), set[str]()
        for cell in self._cells:
            text, sign = split_sign(cell)
            values = {} if isinstance(cell, Numeric) else readings(text)
            if len(values) == 1:
                marks.update(values)
                grouped.update(mark for mark in values if ("," if mark == "." else ".") in text)
            elif values and "," in text and sign in ("$", "\u00a3") and not cell.endswith(sign):
                grouped.add(".")
        return marks, grouped


def missing_values(markers: Iterable[str]) -> set[float]:
    """The numbers among the markers of the option `missing`, so that -999 also matches -999.0."""
    return {min(values.values(), key=abs) for marker in markers if (values := readings(marker.strip()))}


def _why_not_a_number(cell: str) -> str:
    if re.fullmatch(r"\d{4}-\d\d-\d\d( [\d:.]+)?", cell):
        return f"{shown(cell)} is a date; the spreadsheet may have made it of a number, so type that again"
    if re.fullmatch(r"#[A-Z/0]+[!?]", cell):
        return f"{shown(cell)} is a spreadsheet's error; mend the formula"
    if re.search(r"\d", cell[:_LONGEST]):
        return f"{shown(cell)} is not a plain number; give one number with no unit or range"
    return f"{shown(cell)} is not a number; if it means no answer, name it in the option missing"
