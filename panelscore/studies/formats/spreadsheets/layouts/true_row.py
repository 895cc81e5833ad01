"""True values across one row, under a header that names the items."""

from collections.abc import Sequence

import numpy as np

from panelscore.errors import Proposal
from panelscore.studies.formats.answers import Place
from panelscore.studies.formats.probabilities import OUTCOMES
from panelscore.studies.formats.spreadsheets.columns import EXPERT_IDS, SCALE, column_key, key, name_of
from panelscore.studies.formats.spreadsheets.fields import SCALES, is_measure, note_truth
from panelscore.studies.formats.spreadsheets.layout import Layout
from panelscore.studies.formats.telling_apart import REMARK
from panelscore.tables.numbers import MISSING, is_number
from panelscore.tables.sheets import Row
from panelscore.wording import shown

_LONGEST_UNIT = 12


class TrueRow(Layout):
    """Any two rows may look like this, so the layout holds only where the header has items that were answered."""

    def find(self) -> bool:
        rows = [row for row in self.sheet.head if not _field(row)]
        rows = wide if len(wide := [row for row in rows if row.n_filled > 1]) > 1 else rows[-2:]
        if len(rows) < 2 or not any(map(_is_truth, rows[-1].cells)):
            return False
        if len(rows) > 2 and _has_units(*rows[-3:]):
            del rows[-2]
        header, values = rows[-2:]
        above = (cell for row in rows[:-2] if len(row.cells) == len(header.cells) for cell in row.cells[1:])
        if any(values.cells[len(header.cells) :]) or any(map(is_number, above)):
            return False
        titles = self.headers.titles(header)
        columns = [c for c, title in titles.items() if is_number(values.cell(c)) or not REMARK.search(title)]
        first = next(cell for cell in values.cells if cell)
        if not _is_truth(first) and first.casefold() not in MISSING:  # a label, such as "True value"
            columns = [column for column in columns if column != values.cells.index(first)]
        self.kind, self.header, self.values = "realizations", header, columns
        return bool(columns)

    def holds(self, asked: set[str]) -> bool:
        """Whether the header has some of these keys of items. With more numbers than those it is a row of answers."""
        names = self.item_names()
        known = {name for name in names if not asked.isdisjoint(filter(None, [key(name), column_key(name)]))}
        return len(known) > sum(map(is_number, names - known))

    def read(self) -> None:
        draft, titles, columns = self.draft, self.headers.titles(self.header), self.values
        self.keep(np.any(self.grid.numbers.test(_is_truth), axis=1))
        values, signs = self.numbers(columns, spared=draft.has_probabilities)
        known = {key(item): item for item in draft.asked} | draft.aliases
        for row, place in np.ndindex(values.shape):
            title, value, at = str(titles[columns[place]]), values[row, place], self.place(row, columns[place])
            item = title if title in draft.asked else known.get(key(title)) or known.get(column_key(title), title)
            draft.listed.setdefault(item, self.place(column=columns[place]))
            # Under a form's own headers, one of a question's columns is enough.
            is_listed = not np.isnan(value) or list(titles.values()).count(title) > 1
            text = self.grid.cell(row, columns[place]) if draft.has_probabilities else ""
            draft.add("item", item, at, is_listed=is_listed, realization=None if np.isnan(value) else float(value))
            note_truth(self, item, at, text, float(value), int(signs[row, place]))
            _add_fields(self, item, columns[place])

    def item_names(self) -> set[str]:
        titles = self.headers.titles(self.header)
        return {titles[column] for column in self.values}

    def outcome_names(self) -> set[str]:
        """Any row may be taken for one of true values, so all of it has to look like outcomes."""
        cells = [cell for row in self.sheet.head if row.line > self.header.line for cell in row.cells]
        is_answer = any(column_key(title) in EXPERT_IDS for title in self.header.cells)
        return set() if is_answer or any(map(is_measure, cells)) else self.item_names()

    def proposals(self, others: Sequence[Layout]) -> list[Proposal]:
        """A row of numbers under other words may be the true values of a form's questions, if there are as many."""
        for form in others if self.find() else ():
            if len(names := form.question_names()) == len(self.values):
                pairs = zip(self.values, names, strict=True)
                renames = [f"{name_of(self.header, column)}={name.replace('=', ' ')}"[:500] for column, name in pairs]
                what = f"the true values of the questions of {form.sheet.name}"
                return [self.draft.proposal(f"Take {self.source.name} for {what}, in order.", rename_columns=renames)]
        return []


def _is_truth(cell: str) -> bool:
    return is_number(cell) or (len(cell) > 1 and cell.casefold() in OUTCOMES)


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


def _add_fields(table: TrueRow, item: str, column: int) -> None:
    for row in table.sheet.head:
        if (field := _field(row)) and (text := row.cell(column)):
            place = Place(table.sheet.name, row.line, column + 1)
            if field == "scale" and key(text) not in SCALES:
                table.draft.fault(place, f"the scale {shown(text)} is not uniform or log")
            elif field == "scale":
                table.draft.add("item", item, place, scale=SCALES[key(text)])
            elif "unit" not in table.draft.items[item].fields:
                table.draft.add("item", item, place, unit=str(text))
