"""SHELF's saved judgements: a table for each quantity, with a column for each expert and a row for each level."""

from itertools import pairwise

import numpy as np

from panelscore.studies.formats.answers import Answers
from panelscore.studies.formats.spreadsheets.answer_cells import label_levels
from panelscore.studies.formats.spreadsheets.layout import Layout
from panelscore.studies.formats.spreadsheets.levels import is_clear_level
from panelscore.studies.formats.telling_apart import REMARK
from panelscore.tables.numbers import is_number
from panelscore.wording import quoted

_LIMITS = ("l", "u")
_NAMED_LEVELS = {"q1": "25%", "m": "50%", "q3": "75%", "t1": f"{100 / 3}%", "t2": f"{200 / 3}%"}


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
        rows = [self.column("level").test(lambda label, name=name: label.casefold() == name) for name in _LIMITS]  # type: ignore[misc]
        cells = self.numbers(columns, is_bound=True, spared=True).values
        limits = np.array([cells[row][0] if row.any() else np.full(len(columns), np.nan) for row in rows]).T
        self.keep(~(rows[0] | rows[1]))
        draft.limit_levels(len(self))
        labels = [self.text(row, "level") for row in range(len(self))]
        labels = [_NAMED_LEVELS.get(label.casefold(), label) for label in labels]
        levels = label_levels(draft, labels, place, columns=[self.fields["level"]] * len(labels))
        # One file has T1 where another has 0.333333333333333.
        levels = [next((other for other in draft.levels if abs(other - level) < 1e-9), level) for level in levels]
        draft.add_levels(levels, place, is_whole=True)
        (name,) = self.item_names()
        draft.asked.setdefault(name, place)
        item = draft.add("item", name, place).position
        experts = [draft.add("expert", str(titles[column]), self.place(column=column)).position for column in columns]
        values, signs = self.numbers(columns)
        draft.items[name].limits += [limits[is_given]] if (is_given := ~np.isnan(values).all(axis=0)).any() else []
        codes = np.array(experts, np.int32), np.full(len(experts), item, np.int32)
        if levels:
            own = Answers(*codes, np.array(levels), values.T, lambda at, row: self.place(row, columns[at]), signs.T)
            draft.answers.append(own)

    def count_answers(self) -> int:
        return len(self.values) if len(self) else 0

    def item_names(self) -> set[str]:
        return {self.headers.renamed(self.own_name())}
