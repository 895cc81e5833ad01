"""The first rows of a table whose header is not understood, and what its columns look like."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import islice
from typing import Self

from panelscore.errors import InvalidInputError
from panelscore.studies.formats.sources import StudySource
from panelscore.studies.formats.spreadsheets.columns import Headers, name_of
from panelscore.studies.formats.spreadsheets.levels import is_level, role
from panelscore.studies.formats.telling_apart import FILE, FLAGS, REMARK, is_bookkeeping, is_round
from panelscore.tables.grid import Column
from panelscore.tables.numbers import MISSING, is_number
from panelscore.tables.sheets import Row, Sheet

# Known headers that are so only for want of a better one.
WEAK = {"id", "question", "name", "description"}

_EXCERPT_CELLS, _MOST_COLUMNS = 100_000, 100


class Excerpt:
    """A header and the first rows below it."""

    def __init__(self, sheet: Sheet, header: Row, headers: Headers, fields: Mapping[str, int] = {}) -> None:
        self.sheet, self.header, self.headers, self.fields = sheet, header, headers, fields
        self.titles = headers.titles(header)
        self.keys = headers.keys(header, self.titles)
        rows = sheet.head
        with suppress(InvalidInputError):
            rows = list(islice(sheet.rows(), _EXCERPT_CELLS // len(header.cells) + 50))
        rows = [row for row in rows if row.line > header.line and row.n_filled > 1]
        columns = (c for c in range(min(len(header.cells), _MOST_COLUMNS)) if not headers.is_ignored(header, c))
        cells = {column: [row.cell(column) for row in rows] for column in columns}
        self.values = {c: own for c in cells if (own := {cell for cell in cells[c] if cell.casefold() not in MISSING})}
        self.columns = {column: Column.of(cells[column]) for column in self.values}
        self.n_rows = len(rows)

    @classmethod
    def of_source(cls, source: StudySource, headers: Headers) -> Self | None:
        """The header is taken to be the first of the fullest rows, under the delimiter that gives the most cells."""
        rows = [(sheet, row) for sheet in source.sheets for row in sheet.head[:-1]]
        found = max(rows, key=lambda one: _fullness(headers, *one), default=None)
        return found and cls(*found, headers)

    def name(self, column: int) -> str:
        return name_of(self.header, column) if column < len(self.header.cells) else FILE

    def is_twin(self, other: Self) -> bool:
        """Whether two tables are copies of one sheet, whose header may have the expert's name."""
        own, theirs = self.header.cells, other.header.cells
        return len(own) == len(theirs) and 4 * sum(map(str.__ne__, own, theirs)) <= len(own) - 1

    def free(self) -> list[int]:
        """The columns that hold something and have no certain meaning."""
        known = {column for column, name in self.keys.items() if name not in WEAK}
        levels = {column for column, title in self.titles.items() if is_level(title) or role(title)}
        return [column for column in self.values if column not in known | levels]

    def is_numeric(self, column: int) -> bool:
        return 2 * sum(map(is_number, self.values[column])) > len(self.values[column])

    def is_flag(self, column: int) -> bool:
        return all(value.casefold() in FLAGS for value in self.values[column])

    def is_aside(self, column: int) -> bool:
        """Whether a column is a round or bookkeeping, and so no part of an id."""
        name, words = self.name(column), self.columns[column].words
        return is_round(name, words) or is_bookkeeping(name, words)

    def may_be_ids(self, column: int) -> bool:
        """Ids are text or whole numbers, and in answers they repeat."""
        values = self.values[column]
        is_measure = self.is_numeric(column) and not all(map(str.isdigit, values))
        is_row_number = column not in self.titles and len(values) == self.n_rows and self.is_numeric(column)
        return not (is_measure or is_row_number or REMARK.search(self.name(column)))


def _fullness(headers: Headers, sheet: Sheet, row: Row) -> tuple[bool, int]:
    titles = headers.titles(row)
    is_known = bool(headers.keys(row, titles)) or any(is_level(one) and not is_number(one) for one in titles.values())
    widths = [len(other.cells) for other in sheet.head if other.line > row.line]
    is_wide = len(titles) + (not row.cell(0)) > 1 and 2 * len(row.cells) > max(widths[:5], default=0)
    return is_wide and is_known, min(len(row.cells), row.n_filled + 1) if is_wide else 0
