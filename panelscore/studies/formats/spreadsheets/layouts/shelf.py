"""SHELF's saved judgements: a table for each quantity, with a column for each expert and a row for each level."""

import re
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from panelscore.studies.formats.answers import Answers
from panelscore.studies.formats.repeats import REMARK
from panelscore.studies.formats.spreadsheets.answer_levels import levels_of
from panelscore.studies.formats.spreadsheets.columns import Headers
from panelscore.studies.formats.spreadsheets.layout import Layout
from panelscore.studies.formats.spreadsheets.levels import is_clear_level
from panelscore.studies.formats.spreadsheets.table import Table
from panelscore.studies.models.imports import ImportOptions
from panelscore.tables.numbers import is_number
from panelscore.tables.sheets import Sheet
from panelscore.wording import quoted

_LIMITS = ("l", "u")
_NAMED_LEVELS = {"q1": "25%", "m": "50%", "q3": "75%", "t1": f"{100 / 3}%", "t2": f"{200 / 3}%"}
_DEFAULT_SHEET = re.compile(r"(?:sheet|tabelle|feuil|blad|hoja|foglio) ?1?", re.IGNORECASE)


class Shelf(Layout):
    @classmethod
    def find(cls, sheet: Sheet, headers: Headers, options: ImportOptions) -> Self | None:
        """The rows start with L, the levels and U."""
        for index, header in enumerate(sheet.head[:-2]):
            first = sheet.head[index + 1]
            column = next((column for column, cell in enumerate(first.cells[:3]) if cell.casefold() == "l"), None)
            if column is None or not any(map(is_number, first.cells[column + 1 :])):
                continue
            labels = [row.cell(column).casefold() for row in sheet.head[index + 2 :]]
            experts = [c for c, title in headers.titles(header).items() if c > column and not REMARK.search(title)]
            if experts and "u" in labels[1:] and (is_clear_level(labels[0]) or labels[0] in _NAMED_LEVELS):
                return cls("answers", sheet, header, {"level": column}, experts)
        return None

    @staticmethod
    def read(tables: Sequence[Table["Shelf"]]) -> None:
        for table in tables:
            _read(table)
        message = "SHELF's rows L and U are each expert's own limits, not quantiles, and are not read"
        tables[0].draft.warn("unread_limits", f"{message}: {quoted([table.sheet.name for table in tables])}.")

    def count_answers(self, table: Table[Self]) -> int:
        return len(self.values) if len(table) else 0

    def item_names(self, table: Table[Self]) -> set[str]:
        return {_item(table)}


def _item(table: Table[Any]) -> str:
    """A quantity has no name but that of its file or sheet."""
    source = table.source
    return table.headers.renamed(source.path.stem if _DEFAULT_SHEET.fullmatch(source.title) else source.title)


def _read(table: Table[Shelf]) -> None:
    draft, columns, titles = table.draft, table.layout.values, table.headers.titles(table.header)
    names = [titles[column] for column in columns]
    if len(set(names)) < len(names):
        raise draft.refusal(
            table.place(), f"the row above L needs a different name for each expert, not {quoted(names)}"
        )
    table.keep(~table.column("level").test(lambda label: label.casefold() in _LIMITS))
    draft.limit_levels(len(table))
    labels = [table.text(row, "level") for row in range(len(table))]
    labels = [_NAMED_LEVELS.get(label.casefold(), label) for label in labels]
    levels = levels_of(draft, labels, table.place(), columns=[table.fields["level"]] * len(labels))
    draft.add_levels(levels, table.place(), is_whole=True)
    draft.asked.setdefault(_item(table), table.place())
    item = draft.add("item", _item(table), table.place()).position
    experts = [draft.add("expert", str(titles[column]), table.place(column=column)).position for column in columns]
    values, signs = table.numbers(columns)
    codes = np.array(experts, np.int32), np.full(len(experts), item, np.int32)
    if levels:
        answers = Answers(*codes, np.array(levels), values.T, lambda at, row: table.place(row, columns[at]), signs.T)
        draft.answers.append(answers)
