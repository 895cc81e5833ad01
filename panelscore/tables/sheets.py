"""Rows of cells, be they from delimited text, a workbook or a frame."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import TYPE_CHECKING, NamedTuple

from panelscore.errors import LimitError, TooLargeError
from panelscore.limits import Limits
from panelscore.wording import number

if TYPE_CHECKING:
    from panelscore.scoring.arrays import Ints

# How many rows, blank ones aside, are searched for the header.
HEAD_ROWS = 50

_BAND_CELLS = 50_000
_INVISIBLE = "\ufeff\u200b"
# Empty cells and rows take time too, so files may span only this many cells for each quantile that the limits allow.
_CELLS_PER_QUANTILE = 10
_CELLS_PER_ROW = 4


class Numeric(str):
    """A cell that is held as a number. Its text has every digit, and is what a column of ids would show."""

    __slots__ = ()


class Percent(Numeric):
    """A number that a workbook shows in percent: 0.05 for 5%."""

    __slots__ = ()


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def n_filled(self) -> int:
        return sum(map(bool, self.cells))


class Band(NamedTuple):
    """Some rows, with their cells in one list. Cells may still need cleaning, and rows may be blank."""

    lines: "Sequence[int] | Ints"
    widths: "Sequence[int] | Ints"
    cells: list[str]

    def rows(self, clean: Callable[[str], str]) -> Iterator[Row]:
        cells = map(clean, self.cells)
        rows = (Row(int(line), list(islice(cells, width))) for line, width in zip(self.lines, self.widths, strict=True))
        return (row for row in rows if any(row.cells))


class Sheet(NamedTuple):
    """A table whose header is still to be found."""

    name: str
    bands: Callable[[], Iterable[Band]]
    """Starts at the top on each call, so that large text need not be held as cells."""
    head: list[Row]
    """The first rows that are not blank, cleaned."""
    clean: Callable[[str], str] = lambda cell: cell
    delimiter: str | None = None
    """None unless the sheet is text."""
    title: str = ""
    """What a workbook calls it."""
    width: int = 0
    """That of its widest row, unless the sheet is text."""

    def rows(self) -> Iterator[Row]:
        """The rows that are not blank, cleaned."""
        return chain.from_iterable(band.rows(self.clean) for band in self.bands())


class Allowance:
    """The cells and characters that the files of one request may span. A small file can stand for a vast sheet."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self.n_cells = self._n_characters = 0

    def count_cells(self, name: str, n_rows: int, n_cells: int) -> None:
        self.n_cells += _CELLS_PER_ROW * n_rows + n_cells
        if self.n_cells > _CELLS_PER_QUANTILE * self._limits.max_quantiles:
            what = f"{name} has more rows and cells than a panel with the most quantiles needs"
            raise LimitError(what, "max_quantiles", self._limits.max_quantiles, "Delete the unused rows and columns.")

    def count_characters(self, name: str, count: int) -> None:
        self._n_characters += count
        if self._n_characters > self._limits.max_unpacked_bytes:
            what = f"The cells of {name} hold at least {self._n_characters:,} characters"
            raise TooLargeError(what, "max_unpacked_bytes", self._limits.max_unpacked_bytes)


def sheet_of_rows(name: str, rows: Sequence[Row], title: str = "") -> Sheet:
    """A sheet of rows that are clean and not blank."""
    width = max(len(row.cells) for row in rows)

    def bands() -> Iterator[Band]:
        rest = iter(rows)
        while part := list(islice(rest, band_rows(width))):
            lines, cells = zip(*part, strict=True)
            yield Band(lines, list(map(len, cells)), list(chain.from_iterable(cells)))

    return Sheet(name, bands, list(rows[:HEAD_ROWS]), title=title, width=width)


def band_rows(width: int) -> int:
    return 1 + _BAND_CELLS // width


def stored(value: float) -> Numeric:
    return Numeric(value if isinstance(value, int) else number(value))


def trim(text: str) -> str:
    return text.strip() if text.isascii() else text.strip().strip(_INVISIBLE).strip()
