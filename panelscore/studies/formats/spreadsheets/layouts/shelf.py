"""SHELF's saved judgements: a table for each quantity, with a column for each expert and a row for each level."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Self

import numpy as np

from panelscore.studies.formats.answers import Answers
from panelscore.studies.formats.repeats import REMARK
from panelscore.studies.formats.spreadsheets.answer_cells import label_levels
from panelscore.studies.formats.spreadsheets.layout import Layout, Miss
from panelscore.studies.formats.spreadsheets.levels import is_clear_level
from panelscore.tables.numbers import is_number
from panelscore.wording import quoted

_LIMITS = ("l", "u")
_NAMED_LEVELS = {"q1": "25%", "m": "50%", "q3": "75%", "t1": f"{100 / 3}%", "t2": f"{200 / 3}%"}
_BIN = re.compile(r"[(\[]?-?[0-9.]{1,20} ?[-,] ?-?[0-9.]{1,20}[)\]]?")
_DEFAULT_SHEET = re.compile(r"(?:sheet|tabelle|feuil|blad|hoja|foglio) ?1?", re.IGNORECASE)


class Shelf(Layout):
    def find(self) -> bool:
        """The rows start with L, the levels and U."""
        head = self.sheet.head
        for index, (header, first) in enumerate(pairwise(head[:-1])):
            column = next((column for column, cell in enumerate(first.cells[:3]) if cell.casefold() == "l"), None)
            if column is None or not any(map(is_number, first.cells[column + 1 :])):
                continue
            labels = [row.cell(column).casefold() for row in head[index + 2 :]]
            experts = [c for c, title in self.headers.titles(header).items() if c > column and not REMARK.search(title)]
            if experts and "u" in labels[1:] and (is_clear_level(labels[0]) or labels[0] in _NAMED_LEVELS):
                self.header, self.fields, self.values = header, {"level": column}, experts
                return True
        return False

    def read(self) -> None:
        draft, columns, titles, place = self.draft, self.values, self.headers.titles(self.header), self.place()
        names = [titles[column] for column in columns]
        if len(set(names)) < len(names):
            raise draft.refusal(place, f"the row above L needs a different name for each expert, not {quoted(names)}")
        self.keep(~self.column("level").test(lambda label: label.casefold() in _LIMITS))
        draft.limit_levels(len(self))
        labels = [self.text(row, "level") for row in range(len(self))]
        labels = [_NAMED_LEVELS.get(label.casefold(), label) for label in labels]
        levels = label_levels(draft, labels, place, columns=[self.fields["level"]] * len(labels))
        draft.add_levels(levels, place, is_whole=True)
        (name,) = self.item_names()
        draft.asked.setdefault(name, place)
        item = draft.add("item", name, place).position
        experts = [draft.add("expert", str(titles[column]), self.place(column=column)).position for column in columns]
        values, signs = self.numbers(columns)
        codes = np.array(experts, np.int32), np.full(len(experts), item, np.int32)
        if levels:
            own = Answers(*codes, np.array(levels), values.T, lambda at, row: self.place(row, columns[at]), signs.T)
            draft.answers.append(own)

    @classmethod
    def read_all(cls, tables: Sequence[Self], answers: Sequence[Layout]) -> None:
        super().read_all(tables, answers)
        message = "SHELF's rows L and U are each expert's own limits, not quantiles, and are not read"
        tables[0].draft.warn("unread_limits", f"{message}: {quoted([table.sheet.name for table in tables])}.")

    def count_answers(self) -> int:
        return len(self.values) if len(self) else 0

    def item_names(self) -> set[str]:
        """A quantity has no name but that of its file or sheet."""
        source = self.source
        return {self.headers.renamed(source.path.stem if _DEFAULT_SHEET.fullmatch(source.title) else source.title)}

    def near_miss(self) -> Miss | None:
        if any(len(row.cells) > 3 and all(map(_BIN.fullmatch, row.cells[1:])) for row in self.sheet.head[:1]):
            return Miss("these are chips in bins, as SHELF's roulette saves them, and only quantiles can be scored")
        return None
