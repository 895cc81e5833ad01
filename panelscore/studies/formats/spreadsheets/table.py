"""A sheet whose header is known: the rows that count, and their cells as ids and numbers."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from panelscore.errors import MAX_FAULTS, Proposal
from panelscore.scoring.arrays import Bools, Floats
from panelscore.studies.formats.answers import Place
from panelscore.studies.formats.draft import Draft, Owner
from panelscore.studies.formats.sources import StudySource
from panelscore.studies.formats.spreadsheets.columns import Content, Headers, name_of
from panelscore.studies.formats.telling_apart import FILE
from panelscore.tables.grid import FORMS, Codes, Column, combined, first_rows, read_grid
from panelscore.tables.numbers import SIGNS, CellError, NumberReader, TwoReadingsError, is_number, split_sign
from panelscore.tables.sheets import Percent, Row, Sheet
from panelscore.wording import quoted, shown

NUMBER_FIELDS = ("realization", "resolution", "user_weight", "lower", "upper", "confidence", "from", "to")


_MOST_BLANKS = 50
_DEFAULT_SHEET = re.compile(r"(?:sheet|tabelle|feuil|blad|hoja|foglio) ?1?", re.IGNORECASE)


class SignedValues(NamedTuple):
    """Some columns as numbers. NaN is no value."""

    values: Floats
    signs: NDArray[np.int8]
    """Positions in `SIGNS`."""


class StudyTable:
    """Where a sheet has what and, once it is loaded, its rows. These count from 0 among those that are left.

    Faults go to the draft, and a faulty cell reads as no value.
    """

    header: Row
    has_item_ids = False
    """Whether its items have ids. Otherwise they are named after a question or a file, unlike those of a list."""

    def __init__(self, draft: Draft, source: StudySource, sheet: Sheet, headers: Headers) -> None:
        self.draft, self.source, self.sheet, self.headers = draft, source, sheet, headers
        self.kind: Content = "answers"
        self.more_headers: list[Row] = []
        self.fields: dict[str, int] = {}
        """The column of each known field, counted from 0."""
        self.values: list[int] = []
        """The columns that hold answers."""
        self.labels: list[str] = []
        """What the header calls the levels of an answer. There are none if a column gives each row's level."""
        self.experts: Column | None = None
        """Who filled in each row of a form, once that is known."""

    @property
    def header_rows(self) -> list[Row]:
        return [self.header, *self.more_headers]

    @property
    def header_lines(self) -> list[int]:
        return sorted(row.line for row in self.header_rows)

    def load(self) -> Self:
        """Read the rows below the header."""
        draft, header = self.draft, self.header._replace(line=self.header_lines[-1])
        self.item_columns = self.headers.item_columns(header) if "item" in self.fields else []
        self.numeric = [*self.values, *(self.fields[field] for field in NUMBER_FIELDS if field in self.fields)]
        self.grid = read_grid(
            self.sheet,
            header,
            self.numeric,
            draft.allowance,
            self.fields.get("realization", self.fields.get("resolution")),
        )
        self._used = self.grid.numbers.used()
        self._numbers = NumberReader(draft.options.decimal, draft.options.missing, self.sheet.delimiter, self._used)
        self._is_percent_told = False
        return self

    def __len__(self) -> int:
        return len(self.grid)

    def place(self, row: int | None = None, column: int | None = None) -> Place:
        """That of a row, or else of the header."""
        line = self.header.line if row is None else int(self.grid.lines[row])
        return Place(self.sheet.name, line, None if column is None else column + 1)

    def text(self, row: int, field: str) -> str:
        column = self.fields.get(field, len(self.header.cells))
        return str(self.grid.cell(row, column)) if column < len(self.header.cells) else ""

    def column(self, field: str) -> Column:
        """A field as text. Answers with no expert column are those of the expert whom the sheet is named after."""
        if field == "item" and (len(self.item_columns) > 1 or len(self.header.cells) in self.item_columns):
            return self._joined_items()
        if field in self.fields:
            return self.grid.column(self.fields[field])
        is_owner = field == "expert" and self.kind == "answers"
        return self.title_column() if is_owner else Column(np.zeros(len(self), np.int32), [""])

    def column_named(self, name: str) -> int | None:
        """The column that an option names, by any row of the header or by its meaning."""
        found = (self.headers.find(row, name) for row in self.header_rows)
        return next((column for column in found if column is not None), self.fields.get(name.casefold()))

    def others(self) -> dict[int, str]:
        """The columns that give neither ids, levels nor numbers, each with its name."""
        used = {*self.item_columns, *(self.fields.get(field) for field in ("expert", "item", "level"))}
        return {column: name_of(self.header, column) for column in self.grid.texts if column not in used}

    @cached_property
    def other_columns(self) -> dict[str, Column]:
        """By name, all that may tell apart the answers in the rows that are left."""
        return {FILE: self.title_column()} | {name: self.grid.texts[column] for column, name in self.others().items()}

    def item_headers(self) -> tuple[str, ...]:
        columns = self.item_columns or ([self.fields["item"]] if "item" in self.fields else [])
        return tuple(FILE if c == len(self.header.cells) else name_of(self.header, c) for c in columns)

    def cells(self, columns: Sequence[int]) -> Column:
        """Numeric columns as text, in which a plain number is one of `FORMS`."""
        return Column(self.grid.numbers.codes[:, [self.grid.numeric[c] for c in columns]], self.grid.numbers.words)

    def has_values(self, columns: Sequence[int]) -> Bools:
        """For each row, whether one of these columns has anything but a word for no answer."""
        return np.any(self.cells(columns).test(lambda word: not self.is_missing(word)), axis=1)

    def has_signs(self) -> bool:
        return any(split_sign(word)[1] for word in self._used)

    def keep(self, rows: Bools) -> None:
        self.grid = self.grid.take(rows)

    def positions(self, owner: Owner, ids: Column) -> Codes:
        """Add each row's expert or item to the draft, and give its position there, or -1 for an empty id."""
        entries = self.draft.items if owner == "item" else self.draft.experts
        positions = np.full(len(ids.words), -1, np.int32)
        for row in first_rows(ids.codes).tolist():
            if identifier := str(ids.cell(row)):
                if identifier not in entries or (owner == "item" and identifier not in self.draft.asked):
                    place = self.place(row, self.fields.get(owner))
                    self.draft.add(owner, identifier, place)
                    if owner == "item":
                        (self.draft.asked if self.kind == "answers" else self.draft.listed)[identifier] = place
                positions[ids.codes[row]] = entries[identifier].position
        return positions[ids.codes]

    def numbers(self, columns: Sequence[int], *, is_bound: bool = False, spared: Bools | bool = False) -> SignedValues:
        """The columns' numbers. Each different word is read once, and so is each form of a plain number.

        A cell that is `spared` may hold a word, and then has no value.
        """
        codes, words = self.cells(columns)
        read = self._numbers.read_bound if is_bound else self._numbers.read
        meanings, signs = np.full(len(words), np.nan), np.zeros(len(words), np.int8)
        is_bad, is_thousands = np.zeros((2, len(words)), bool)
        for code in np.flatnonzero(np.bincount(codes.ravel())).tolist():
            try:
                if 0 < code < len(FORMS):
                    is_thousands[code] = self._numbers.parse(words[code]) > 1_000
                elif (value := read(words[code])) is not None:
                    meanings[code], signs[code] = value, SIGNS.index(split_sign(words[code])[1])
            except CellError:
                is_bad[code] = True
            if isinstance(words[code], Percent) and not self._is_percent_told:
                self._is_percent_told = True
                place = self.place(int(np.argwhere(codes == code)[0, 0]))
                self.draft.warn("percent_cells", f"{place}: cells shown in % are read as stored, so 5% is 0.05.")
        values = self.grid.values[:, [self.grid.numeric[column] for column in columns]]
        np.copyto(values, meanings[codes], where=codes >= len(FORMS))
        if is_thousands.any():
            values = np.where(is_thousands[codes], np.round(values * 1_000), values)
        is_missing = np.isin(values, list(self._numbers.missing_values)) | (np.isinf(values) & is_bound)
        is_wrong = (is_bad[codes] | np.isinf(values)) & ~is_missing
        if np.any(spared):
            is_wrong &= ~(spared & ~Column(codes, words).test(is_number))
        as_blanks = list(self._as_blanks(Column(codes, words), is_wrong)) if is_wrong.any() else []
        for row, place in np.argwhere(is_wrong)[:MAX_FAULTS].tolist():
            self._refuse_cell(row, columns[place], as_blanks)
        values[is_missing | is_wrong] = np.nan
        return SignedValues(values, signs[codes])

    def number_in_list(self, text: str) -> float | None:
        """One of several numbers in a cell. A percentage is a probability there."""
        value = NumberReader(self.draft.options.decimal, [], ",", [text]).read_bound(text)
        return float(f"{value / 100:.15g}") if value and text.endswith("%") else value

    def is_missing(self, cell: str) -> bool:
        return cell.casefold() in self._numbers.missing

    def _refuse_cell(self, row: int, column: int, as_blanks: Sequence[Proposal]) -> None:
        cell, place = self.grid.cell(row, column), self.place(row, column)
        try:
            self._numbers.parse(cell)
            self.draft.fault(place, f"{shown(cell)} does not have the table's decimal mark")
        except TwoReadingsError as error:
            marks = [("point", "1,234.5"), ("comma", "1.234,5")][:: -1 if self.sheet.delimiter == ";" else 1]
            choices = (self.draft.proposal(f"Read numbers as written like {like}.", decimal=to) for to, like in marks)
            self.draft.fault(place, str(error), *choices)
        except CellError as error:
            self.draft.fault(place, str(error), *as_blanks)

    def _as_blanks(self, cells: Column, is_wrong: Bools) -> Iterator[Proposal]:
        """Words may mean no answer. Text with digits holds one, so it is given up only if there is little of it."""
        found = Counter(cells.words[code] for code in cells.codes[is_wrong].tolist())
        texts = [text for text in found if not (is_number(text) or text.startswith("#") or len(text) > 500)]
        count, total = sum(found[text] for text in texts), np.count_nonzero(cells.codes)
        if 0 < len(texts) <= _MOST_BLANKS and (10 * count <= total or not any(map(str.isdigit, "".join(texts)))):
            description = f"Take {quoted(texts)} for no value: {count:,} of {total:,} cells."
            yield self.draft.proposal(f"{description} An answer that lacks a value counts as skipped.", missing=texts)

    def title_column(self) -> Column:
        """The name of the file or sheet, in every row."""
        return Column(np.broadcast_to(np.int32(1), len(self)), ["", self.source.title])

    def own_name(self) -> str:
        """What a question is called that has no name but that of its file or sheet."""
        return self.source.path.stem if _DEFAULT_SHEET.fullmatch(self.source.title) else self.source.title

    def _joined_items(self) -> Column:
        parts = [self.title_column() if c == len(self.header.cells) else self.grid.column(c) for c in self.item_columns]
        keys = combined(*(part.codes for part in parts))
        codes, rows = np.zeros(keys.max(initial=0) + 1, np.int32), {"": 0}
        for row in first_rows(keys).tolist():
            if item := "_".join(filter(None, (part.cell(row) for part in parts))):
                if item in rows:
                    cause = f"other cells than in {self.place(rows[item])} join to the same id, {shown(item)}"
                    raise self.draft.refusal(self.place(row), cause)
                codes[keys[row]], rows[item] = len(rows), row
        return Column(codes[keys], list(rows))
