"""The rows below a header as arrays, so that a large table takes no work in Python for each cell."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, compress, count
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from panelscore.scoring.arrays import Bools, Floats, Ints
from panelscore.tables.sheets import Allowance, Band, Numeric, Percent, Row, Sheet
from panelscore.tables.text import unreadable
from panelscore.tables.writer import SHEET_COLUMNS
from panelscore.wording import number

Codes = NDArray[np.int32]

# A plain number is held as its value and one of these words, which is written in the same way and stands for it.
# With three decimals, the mark might part thousands.
FORMS = ("", "1", "0.5", "0,5", "1.234", "1,234", Numeric("1"), Percent("1"))
_OTHER, _WHOLE, _POINT, _COMMA, _POINT_3, _COMMA_3, _STORED, _PERCENT = range(len(FORMS))
_NINES = str.maketrans("012345678", "9" * 9)
_PLAIN = re.compile(r" *[-+]?9{1,30}(?:([.,])9{1,30})?(?:[eE][-+]?99?)? *")
_THREE_DECIMALS = re.compile(r" *[-+]?9{1,3}[.,]999 *")
_STORED_FORMS: dict[type, int] = {str: _OTHER, Numeric: _STORED, Percent: _PERCENT}


class Column(NamedTuple):
    """Cells as positions in a list of their different texts, of which the first is the empty one."""

    codes: Codes
    words: list[str]

    @classmethod
    def of(cls, cells: list[str]) -> Self:
        index = word_index()
        return cls(_encode(cells, index), list(index))

    def test(self, holds: Callable[[str], object]) -> Bools:
        """For each cell, whether its text passes a test."""
        return np.array([bool(holds(word)) for word in self.words])[self.codes]

    def used(self) -> list[str]:
        """The texts that occur."""
        return [self.words[code] for code in np.flatnonzero(np.bincount(self.codes.ravel())).tolist()]

    def first_rows(self) -> dict[str, int]:
        """The texts that occur, in order, each with its first row."""
        return {self.words[self.codes[row]]: row for row in first_rows(self.codes).tolist()}

    def cell(self, row: int) -> str:
        return self.words[self.codes[row]]


@dataclass
class Grid:
    """A table's rows, with blank ones left out."""

    lines: Codes
    widths: Codes
    """How many cells each row was written with."""
    spills: Bools
    """Whether a row has something past the last column."""
    texts: dict[int, Column]
    """The columns that need not hold numbers, by position."""
    numeric: dict[int, int]
    """For each other column, its position in `numbers` and `values`."""
    numbers: Column
    """A row of codes for each row. The words start with `FORMS`."""
    values: Floats
    """The value of each plain number, with its mark taken as decimal."""

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, kept: Bools | Ints) -> Self:
        """The rows that a mask keeps, or those at some positions."""
        if kept.dtype == bool and kept.all():
            return self
        texts = {position: Column(codes[kept], words) for position, (codes, words) in self.texts.items()}
        numbers = Column(self.numbers.codes[kept], self.numbers.words)
        rows = self.lines[kept], self.widths[kept], self.spills[kept]
        return type(self)(*rows, texts, self.numeric, numbers, self.values[kept])

    def cell(self, row: int, position: int) -> str:
        """A cell's text. That of a plain number is made anew."""
        if position in self.texts:
            return self.texts[position].cell(row)
        code, value = self.numbers.codes[row, self.numeric[position]], self.values[row, self.numeric[position]]
        if not _OTHER < code < len(FORMS):
            return self.numbers.words[code]
        text = f"{value:.3f}" if code in (_POINT_3, _COMMA_3) else number(value)
        text += ".0" * (code in (_POINT, _COMMA) and "." not in text and "e" not in text)
        return type(FORMS[code])(text.replace(".", ",") if code in (_COMMA, _COMMA_3) else text)

    def row(self, row: int) -> Row:
        width = min(self.widths[row], len(self.texts) + len(self.numeric))
        return Row(int(self.lines[row]), [self.cell(row, position) for position in range(width)])

    def column(self, position: int) -> Column:
        """Any column as text."""
        if position in self.texts:
            return self.texts[position]
        return Column.of([self.cell(row, position) for row in range(len(self))])

    def n_filled(self) -> Ints:
        """How many cells of each row are not empty."""
        counts = np.count_nonzero(self.numbers.codes, axis=1) + self.spills
        for column in self.texts.values():
            counts += column.codes > 0
        return counts


def read_grid(
    sheet: Sheet, header: Row, numeric: Sequence[int], allowance: Allowance, verbatim: int | None = None
) -> Grid:
    """The rows below the header. `numeric` has the positions of the columns that should hold numbers.

    The cells of the one that is `verbatim` all stay words, since 01 or 1.50 may be a name there.
    """
    width = max(sheet.width, len(header.cells))
    places = {position: place for place, position in enumerate(dict.fromkeys(numeric))}
    if width - len(places) > SHEET_COLUMNS:
        raise unreadable(sheet.name, f"there are more than {SHEET_COLUMNS:,} columns of text", header.line)
    indexes = {position: defaultdict[str, int](count().__next__) for position in range(width) if position not in places}
    others = defaultdict[str, int](count(len(FORMS)).__next__)
    parts = []
    for band in sheet.bands():
        lines, widths, spills, cells = _rectangle(sheet, band, header.line, width, allowance)
        by_column = list(chain.from_iterable(cells[position::width] for position in places))
        codes, values = _numbers(by_column, others, is_text=bool(sheet.delimiter))
        shape = len(places), len(lines)
        if verbatim is not None:
            codes.reshape(shape)[places[verbatim]] = _encode(cells[verbatim::width], others)
        texts = [_encode(cells[position::width], index) for position, index in indexes.items()]
        parts.append([lines, widths, spills, codes.reshape(shape).T, values.reshape(shape).T, *texts])
    lines, widths, spills, codes, values, *texts = map(np.concatenate, zip(*parts, strict=True))
    columns = {
        position: _cleaned(own, map(sheet.clean, index), [""])
        for (position, index), own in zip(indexes.items(), texts, strict=True)
    }
    numbers = _cleaned(codes, map(sheet.clean, others), FORMS)
    grid = Grid(lines, widths, spills, columns, places, numbers, values)
    return grid.take(grid.n_filled() > 0)


def word_index(first: int = 1) -> dict[str, int]:
    """Gives each word that it is asked for the next code. The empty word has 0."""
    return defaultdict(count(first).__next__, {"": 0})


def combined(*columns: NDArray[np.integer]) -> Ints:
    """A number for each row, the same for rows with the same codes."""
    keys = np.zeros(len(columns[0]), np.int64)
    for codes in columns:
        keys = keys * (int(codes.max(initial=0)) + 1) + codes
        if keys.max(initial=0) > max(4 * len(keys), 1_000):
            keys = np.unique(keys, return_inverse=True)[1]
    return keys


def first_rows(*columns: NDArray[np.integer]) -> Ints:
    """The first row of each combination of codes, in order."""
    keys = combined(*columns)
    first = np.full(keys.max(initial=0) + 1, len(keys))
    np.minimum.at(first, keys, np.arange(len(keys)))
    return np.sort(first[first < len(keys)])


def _rectangle(
    sheet: Sheet, band: Band, after: int, width: int, allowance: Allowance
) -> tuple[Codes, Codes, Bools, list[str]]:
    """The lines, widths, spills and cells of a band's rows after a line, with short rows filled up."""
    lines, widths = np.asarray(band.lines, np.int32), np.asarray(band.widths, np.int32)
    if (widths == width).all() and (lines > after).all():
        return lines, widths, np.zeros(len(lines), bool), band.cells
    flat = np.fromiter(band.cells, object, len(band.cells))
    rows = np.repeat(np.arange(len(lines)), widths)
    positions = np.arange(len(flat)) - np.repeat(np.cumsum(widths) - widths, widths)
    is_filled = (flat != "") & (lines[rows] > after)
    kept, rows = np.unique(rows[is_filled], return_inverse=True)
    flat, positions, lines, widths = flat[is_filled], positions[is_filled], lines[kept], widths[kept]
    allowance.count_cells(sheet.name, 0, int(np.maximum(width - widths, 0).sum()))
    cells, spills, inside = np.full((len(kept), width), "", object), np.zeros(len(kept), bool), positions < width
    cells[rows[inside], positions[inside]] = flat[inside]
    spills[rows[~inside][[bool(sheet.clean(cell)) for cell in flat[~inside]]]] = True
    return lines, widths, spills, cells.ravel().tolist()


def _numbers(cells: list[str], others: dict[str, int], *, is_text: bool) -> tuple[Codes, Floats]:
    """Cells are sorted by their shape, in which every digit is 9. Even a large table has few shapes."""
    joined = "\0".join(cells)
    if joined.count("\0") >= len(cells):  # a workbook or a frame can hold that character
        joined = "\0".join(cell.replace("\0", "?") for cell in cells)
    shapes = defaultdict[str, int](count().__next__)
    positions = _encode(joined.translate(_NINES).split("\0") if cells else [], shapes)
    codes = np.array([_form(shape) for shape in shapes], np.int32)[positions]
    if not is_text:
        stored = np.fromiter(map(_STORED_FORMS.__getitem__, map(type, cells)), np.int32, len(cells))
        codes = np.where(stored, stored, codes)
    is_plain, values = codes > _OTHER, np.full(len(cells), np.nan)
    pointed = joined.replace(",", ".").split("\0") if "," in joined else cells
    values[is_plain] = np.fromiter(
        map(float, pointed if is_plain.all() else compress(pointed, is_plain.tolist())), float
    )
    codes[((codes == _POINT_3) | (codes == _COMMA_3)) & (np.abs(values) < 1)] -= _POINT_3 - _POINT
    codes[~is_plain] = _encode([cells[position] for position in np.flatnonzero(~is_plain).tolist()], others)
    return codes, values


def _form(shape: str) -> int:
    if not (found := _PLAIN.fullmatch(shape)):
        return _OTHER
    if _THREE_DECIMALS.fullmatch(shape):
        return _POINT_3 if found[1] == "." else _COMMA_3
    return {None: _WHOLE, ".": _POINT, ",": _COMMA}[found[1]]


def _encode(cells: list[str], index: dict[str, int]) -> Codes:
    return np.fromiter(map(index.__getitem__, cells), np.int32, len(cells))


def _cleaned(codes: Codes, words: Iterable[str], reserved: Sequence[str]) -> Column:
    """Words that cleaning has made equal get one code. Where there are forms, they keep theirs."""
    index = word_index(len(reserved))
    new = _encode(list(words), index)
    if reserved is FORMS:
        new = np.concatenate([np.arange(len(FORMS), dtype=np.int32), new])
    return Column(new[codes], [*reserved, *list(index)[1:]])
