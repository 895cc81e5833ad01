"""True values across one row, under a header that names the items."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from panelscore.studies.formats.answers import Place
from panelscore.studies.formats.repeats import REMARK
from panelscore.studies.formats.spreadsheets.columns import SCALE, Headers, column_key, key
from panelscore.studies.formats.spreadsheets.fields import SCALES
from panelscore.studies.formats.spreadsheets.layout import Layout
from panelscore.studies.formats.spreadsheets.table import Table
from panelscore.studies.models.imports import ImportOptions
from panelscore.tables.numbers import MISSING, is_number
from panelscore.tables.sheets import Row, Sheet
from panelscore.wording import shown

_LONGEST_UNIT = 12


class TrueRow(Layout):
    """Any two rows may look like this, so the layout holds only where the header has items that were answered."""

    @classmethod
    def find(cls, sheet: Sheet, headers: Headers, options: ImportOptions) -> Self | None:
        rows = [row for row in sheet.head if not _field(row)]
        rows = wide if len(wide := [row for row in rows if sum(map(bool, row.cells)) > 1]) > 1 else rows[-2:]
        if len(rows) < 2 or not any(map(is_number, rows[-1].cells)):
            return None
        if len(rows) > 2 and _has_units(*rows[-3:]):
            del rows[-2]
        header, values = rows[-2:]
        if any(values.cells[len(header.cells) :]):
            return None
        if any(is_number(cell) for row in rows[:-2] for cell in row.cells[1:] if len(row.cells) == len(header.cells)):
            return None
        titles = headers.titles(header)
        columns = [c for c, title in titles.items() if is_number(values.cell(c)) or not REMARK.search(title)]
        first = next(cell for cell in values.cells if cell)
        if not is_number(first) and first.casefold() not in MISSING:  # a label, such as "True value"
            columns = [column for column in columns if column != values.cells.index(first)]
        return cls("realizations", sheet, header, {}, columns) if columns else None

    @staticmethod
    def read(tables: Sequence[Table["TrueRow"]]) -> None:
        for table in tables:
            draft, titles, columns = table.draft, table.headers.titles(table.header), table.layout.values
            table.keep(np.any(table.grid.numbers.test(is_number), axis=1))
            values, signs = table.numbers(columns)
            known = {key(item): item for item in draft.asked} | draft.aliases
            for row, place in np.ndindex(values.shape):
                title, value, at = str(titles[columns[place]]), values[row, place], table.place(row, columns[place])
                item = title if title in draft.asked else known.get(key(title)) or known.get(column_key(title), title)
                draft.listed.setdefault(item, table.place(column=columns[place]))
                # Under a form's own headers, one of a question's columns is enough.
                is_listed = not np.isnan(value) or list(titles.values()).count(title) > 1
                entry = draft.add(
                    "item", item, at, is_listed=is_listed, realization=None if np.isnan(value) else float(value)
                )
                if abs(value) > 0:
                    entry.signs.setdefault(int(signs[row, place]), at)
                _add_fields(table, item, columns[place])

    def is_about(self, table: Table[Any], asked: set[str]) -> bool:
        """Whether the header has some of these keys of items. With more numbers than those it is a row of answers."""
        names = self.item_names(table)
        known = {name for name in names if not asked.isdisjoint(filter(None, [key(name), column_key(name)]))}
        return len(known) > sum(map(is_number, names - known))

    def count_answers(self, table: Table[Self]) -> int:
        return 0

    def item_names(self, table: Table[Self]) -> set[str]:
        titles = table.headers.titles(self.header)
        return {titles[column] for column in self.values}


def _has_units(header: Row, units: Row, values: Row) -> bool:
    """Units are as many as the header's names, and shorter. A title would stand further off than the header does."""
    if units.line - header.line != values.line - units.line or len(units.cells) != len(header.cells):
        return False
    is_short = len("".join(units.cells)) < len("".join(header.cells)) and max(map(len, units.cells)) <= _LONGEST_UNIT
    return is_short and not any(map(is_number, units.cells + header.cells))


def _field(row: Row) -> str | None:
    """The field that a row gives beside the true values, by its label or by holding nothing but scales."""
    first = key(next(filter(None, row.cells)))
    if first in SCALE.split() or all(key(cell) in SCALES for cell in row.cells if cell):
        return "scale"
    return "unit" if first in ("unit", "units") else None


def _add_fields(table: Table[TrueRow], item: str, column: int) -> None:
    for row in table.sheet.head:
        if (field := _field(row)) and (text := row.cell(column)):
            place = Place(table.sheet.name, row.line, column + 1)
            if field == "scale" and key(text) not in SCALES:
                table.draft.fault(place, f"the scale {shown(text)} is not uniform or log")
            elif field == "scale":
                table.draft.add("item", item, place, scale=SCALES[key(text)])
            elif "unit" not in table.draft.items[item].fields:
                table.draft.add("item", item, place, unit=str(text))
