"""A list of items or of experts, with a row for each; or the study's name and description."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Self

import numpy as np

from panelscore.errors import MAX_FAULTS
from panelscore.studies.formats.draft import Owner
from panelscore.studies.formats.spreadsheets.columns import is_unnamed
from panelscore.studies.formats.spreadsheets.fields import add_fields, is_measure
from panelscore.studies.formats.spreadsheets.layout import Layout, find_header
from panelscore.tables.grid import Column
from panelscore.tables.numbers import is_number
from panelscore.tables.sheets import Row
from panelscore.wording import quoted


class EntryRows(Layout):
    is_of_part = False
    """Whether it has only one of the columns that name an item: the questions, say, without their sites."""

    def find(self) -> bool:
        sheet, headers = self.sheet, self.headers
        if len(sheet.head) > 1 and _is_vector(*sheet.head[:2]) and len(headers.titles(sheet.head[0])) == 1:
            self.header, self.kind, self.fields = sheet.head[0], "items", {"item": 0, "realization": 1}
            return True
        # A title such as "Study name, Dikes" can look like a small header.
        if found := find_header(sheet, headers, "items", "experts") or find_header(sheet, headers, "study"):
            self.header, (self.kind, self.fields, _) = found
        return bool(found)

    def holds(self, asked: set[str]) -> bool:
        """Under unknown headers, the "question" and "value" of answers look like those of a list. But they repeat."""
        return bool(asked) or self.kind != "items" or 2 * len(self.item_names()) >= len(self)

    def intervals(self) -> list[tuple[Sequence[int], Sequence[str]]]:
        """Where no table has answers, the bounds of a list may be an expert's."""
        ends = [self.fields[field] for field in ("lower", "upper") if field in self.fields]
        return [(ends, ["lower", "upper"])] if len(ends) == 2 else []

    def outcome_names(self) -> set[str]:
        if self.kind != "items":
            return set()
        truth = self.load().fields.get("realization", self.fields.get("resolution"))
        is_measured = np.zeros(len(self), bool) if truth is None else self.cells([truth]).test(is_measure)[:, 0]
        columns = [self.column(field) for field in ("item", "question")]
        return {column.cell(row) for column in columns for row in np.flatnonzero(~is_measured).tolist()}

    @classmethod
    def read_all(cls, tables: Sequence[Self], answers: Sequence[Layout]) -> None:
        for table in tables:
            if table.kind == "items" and not table.item_columns and any(_part(table, o) is not None for o in answers):
                table.is_of_part = all(table.item_names().isdisjoint(other.item_names()) for other in answers)
            if table.kind == "study":
                _read_study(table)
            elif not table.is_of_part:
                _read_list(table, "item" if table.kind == "items" else "expert")

    def read_rest(self, answers: Sequence[Layout]) -> None:
        if self.is_of_part:
            _read_for_parts(self, answers)


def _is_vector(header: Row, first: Row) -> bool:
    """R and pandas write named numbers that are no table under the header x or 0."""
    is_default = len(header.cells) == 2 and is_unnamed(header.cells[0]) and header.cells[1] in ("x", "0", "V1")
    return is_default and not is_number(first.cell(0))


def _read_for_parts(table: EntryRows, answers: Sequence[Layout]) -> None:
    """What a row says of its question holds for each item that asks it. A realization is one item's own."""
    draft, items = table.draft, defaultdict[str, dict[str, None]](dict)
    if "realization" in table.fields and table.has_values([table.fields["realization"]]).any():
        cause = f"an item is named by {quoted(draft.options.item_columns)}, but this list of realizations has only "
        raise draft.refusal(table.place(), f"{cause}{quoted(table.item_headers())}; add the other columns to it")
    for other in answers:
        if (column := _part(table, other)) is not None:
            for item, row in other.column("item").first_rows().items():
                items[other.grid.cell(row, column)].update({item: None} if item in draft.items else {})
    pairs = [(row, item) for row in range(len(table)) for item in items[table.text(row, "item")]]
    table.grid = table.grid.take(np.array([row for row, _ in pairs], np.int64))
    add_fields(table, "item", Column.of([item for _, item in pairs]))


def _part(table: EntryRows, answers: Layout) -> int | None:
    """The column of the answers that has the list's ids, if it is one of several that name an item."""
    column = answers.column_named(table.item_headers()[0])
    return column if column in answers.item_columns and len(answers.item_columns) > 1 else None


def _read_study(table: EntryRows) -> None:
    for row in range(len(table)):
        if row:
            table.draft.fault(table.place(row), "the study's name and description take one row")
        table.draft.name = table.text(row, "study_name") or None
        table.draft.description = table.text(row, "study_description") or None


def _read_list(table: EntryRows, owner: Owner) -> None:
    ids = table.column(owner)
    if len(table) and _is_vector(table.header, table.grid.row(0)):
        message = f"{table.sheet.name}: the numbers under {quoted(table.header.cells[1:])} are taken as realizations."
        table.draft.warn("assumed_realizations", message)
    for row in np.flatnonzero(table.positions(owner, ids) < 0)[:MAX_FAULTS].tolist():
        table.draft.fault(table.place(row, table.fields[owner]), f"the row has no {owner} id")
    add_fields(table, owner, ids)
