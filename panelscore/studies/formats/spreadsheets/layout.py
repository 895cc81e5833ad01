"""What a layout of a table has to say, so that no other code needs to know which layout a table has."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Self, TypeVar

import numpy as np

from panelscore.errors import Proposal
from panelscore.studies.formats.draft import Draft
from panelscore.studies.formats.sources import StudySource
from panelscore.studies.formats.spreadsheets.columns import Content, Headers, Meaning, is_unnamed, means_realization
from panelscore.studies.formats.spreadsheets.table import StudyTable
from panelscore.studies.formats.telling_apart import FILE
from panelscore.tables.grid import Column
from panelscore.tables.numbers import is_number
from panelscore.tables.sheets import Row, Sheet

L = TypeVar("L", bound="Layout")


class Miss(NamedTuple):
    """Why a sheet that has a layout's look cannot be read."""

    cause: str
    lacks_expert: bool = False
    """Whether all is found but a column that names the expert."""
    proposals: Sequence[Proposal] = ()


class Layout(StudyTable):
    """A subclass has all that is special to one layout. It needs `find` and `read`; the rest has defaults."""

    is_decisive = False
    """Whether a sheet that has this layout can have no other."""
    follows_lists = False
    """Whether finding it takes the names that lists have."""
    has_probabilities = False
    """Whether it has answers other than quantiles."""

    def find(self) -> bool:
        """Whether the sheet has this layout. If so, set `header`, and what else `StudyTable` has to know."""
        raise NotImplementedError

    def holds(self, asked: set[str]) -> bool:
        """Whether that still seems so, given the rows and the keys of all items that tables of answers have."""
        return True

    def read(self) -> None:
        """Add the table's answers, items or experts to the draft."""
        raise NotImplementedError

    @classmethod
    def read_all(cls, tables: Sequence[Self], answers: Sequence["Layout"]) -> None:
        """The same for all the tables with this layout. `answers` are the tables of answers in any layout."""
        for table in tables:
            table.read()

    def read_rest(self, answers: Sequence["Layout"]) -> None:
        """Add what has to wait until all answers are in, and are known to have no repeats."""

    def count_answers(self) -> int:
        """How many answers the rows hold."""
        return int(self.has_values(self.values).sum()) if self.kind == "answers" else 0

    def item_names(self) -> set[str]:
        """All that the table calls an item."""
        return set(self.question_names() or self.column("item").words[1:])

    def outcome_names(self) -> set[str]:
        """The same of the items of a list that may be events or choices, since no true value shows otherwise.

        The table is not loaded yet.
        """
        return set()

    def question_names(self) -> list[str]:
        """What the header asks, from left to right, if the items are in the header."""
        return []

    def intervals(self) -> list[tuple[Sequence[int], Sequence[str]]]:
        """The columns and the labels of each answer that has just two levels."""
        return [(self.values[:2], self.labels)] if len(self.labels) == 2 else []

    def may_be_answer(self, column: int, title: str, unread: list[int]) -> bool | None:
        """Whether an unread column of numbers may be part of an answer. None leaves it to the rules for any table."""
        return None

    def near_miss(self) -> Miss | None:
        """What to say of a sheet that no layout has, if it is nearly in this one."""
        return None

    def proposals(self, others: Sequence["Layout"]) -> list[Proposal]:
        """Options with which such a sheet would have this layout, beside the tables that are known."""
        return []

    def select(self) -> None:
        """Heed the options `fill_down` and `where`."""
        where, is_answers = self.draft.where, self.kind == "answers"
        if self.draft.options.fill_down and is_answers:
            ids = {*self.item_columns, *(self.fields[field] for field in ("expert", "item") if field in self.fields)}
            filled = {column: _filled(cells) for column, cells in self.grid.texts.items() if column in ids}
            self.grid = replace(self.grid, texts=self.grid.texts | filled)
        if not where.columns:
            return
        where.headers |= dict.fromkeys(filter(None, self.header.cells[:30]))
        kept = where.kept(len(self), self._selected_by, is_answers=is_answers)
        if not kept.all():
            where.rows_left_out.append(f"{np.count_nonzero(~kept):,} of {len(self):,} in {self.sheet.name}")
            n_answers, experts = self.count_answers(), set(self.column("expert").first_rows())
            self.keep(kept)
            where.n_answers_left_out += n_answers - self.count_answers()
            if self.kind == "experts":
                where.experts_left_out |= experts - self.column("expert").first_rows().keys()

    def _selected_by(self, name: str) -> Column | None:
        if name.casefold() == "item" and self.headers.find(self.header, name) is None and "item" in self.fields:
            return self.column("item")
        if (column := self.column_named(name)) is not None:
            return self.grid.column(column)
        return self.title_column() if name.casefold() == FILE and self.kind == "answers" else None


def candidates(layouts: Sequence[type[L]], draft: Draft, source: StudySource) -> list[L]:
    """Each way to see a source as a sheet, in each of some layouts. None has been looked for yet."""
    headers = Headers(draft.options)
    return [layout(draft, source, sheet, headers) for sheet in source.sheets for layout in layouts]


def find_header(sheet: Sheet, headers: Headers, *kinds: Content) -> tuple[Row, Meaning] | None:
    """The first row that is a header of one of these kinds, if need be with row names for the ids that it lacks."""
    for index, row in enumerate(sheet.head):
        for row_names in (None, *_row_names(row, sheet.head[index + 1 :])):
            meaning = headers.meaning(row, row_names)
            if meaning and meaning.kind in kinds and (not row_names or _fits(meaning, row_names, headers, sheet, row)):
                return row, meaning
            if meaning and not row_names:
                break
    return None


def _row_names(row: Row, body: list[Row]) -> tuple[str, ...]:
    """R and pandas write row names in a first column that has no header."""
    is_blank = is_unnamed(row.cell(0)) or row.cell(0) in ("X", "index", "rowname", "rn")
    return ("item", "expert") if is_blank and body and body[0].cell(0) else ()


def _fits(meaning: Meaning, row_names: str, headers: Headers, sheet: Sheet, header: Row) -> bool:
    """Row names may just number the rows. Then they are ids only if no other column could be."""
    body = [row for row in sheet.head if row.line > header.line and row.cell(0)]
    names, titles = [row.cell(0) for row in body], headers.titles(header)
    if meaning.fields.get(row_names) != 0 or any(headers.meaning(row) for row in body[:1]):
        return False
    if meaning.kind == "answers" and len(names) == len(set(names)) > 1 and "expert" in meaning.fields:
        other = meaning.fields["item" if row_names == "expert" else "expert"]
        if len({row.cell(other) for row in body}) > 1:  # each row would have an expert or an item of its own
            return False
    if not all(map(is_number, names)):
        return True
    others = titles.keys() - {*meaning.fields.values(), *meaning.quantiles}
    return not others and (meaning.kind == "answers" or any(map(means_realization, titles.values())))


def _filled(column: Column) -> Column:
    above = np.maximum.accumulate(np.where(column.codes > 0, np.arange(len(column.codes)), 0))
    return Column(column.codes[above], column.words)
