"""Answers with a row for each expert and item, or a row for each value."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from panelscore.errors import MAX_FAULTS
from panelscore.models.conditions import condition
from panelscore.scoring.arrays import Bools, Floats
from panelscore.studies.formats.answers import CONFIDENCE, Answers
from panelscore.studies.formats.spreadsheets.answer_cells import (
    add_answers,
    add_rationales,
    confidences_as_shares,
    label_levels,
)
from panelscore.studies.formats.spreadsheets.columns import EXPERT_IDS, key, name_of
from panelscore.studies.formats.spreadsheets.fields import add_fields
from panelscore.studies.formats.spreadsheets.layout import Layout, find_header
from panelscore.studies.formats.spreadsheets.levels import is_clear_level, is_confidence, is_level, role
from panelscore.tables.grid import Codes, first_rows
from panelscore.tables.numbers import MISSING
from panelscore.tables.sheets import Row
from panelscore.wording import quoted, shown


class AnswerRows(Layout):
    is_decisive = has_item_ids = True
    quantiles: Sequence[int] = ()
    """Those of `values` that hold quantiles."""

    def find(self) -> bool:
        if not (found := find_header(self.sheet, self.headers, "answers")):
            return False
        self.header, (_, self.fields, quantiles) = found
        self.values, self.labels = list(quantiles) or [self.fields["value"]], list(quantiles.values())
        self.quantiles, body = self.values, [row for row in self.sheet.head if row.line > self.header.line]
        if "lower" in map(role, self.labels or [row.cell(self.fields["level"]) for row in body]):
            titles, used = self.headers.titles(self.header), {*self.fields.values(), *quantiles}
            asked = [column for column, title in titles.items() if column not in used and is_confidence(title)]
            asked = [column for column in asked if not _is_in_words(body, column)]
            asked.sort(key=lambda column: role(titles[column]) is None)
            self.fields |= {"confidence": asked[0]} if asked else {}
        return True

    def read(self) -> None:
        columns, levels = self.quantiles, _header_levels(self) if self.labels else _row_levels(self)
        if self.labels and "confidence" in self.fields:
            columns, levels = [*columns, self.fields["confidence"]], np.append(levels, CONFIDENCE)
        cells = self.numbers(columns)
        confidences_as_shares(self, columns, cells, levels == CONFIDENCE)
        experts, items = self.positions("expert", self.column("expert")), self.positions("item", self.column("item"))
        lacking = {"expert": experts < 0, "item": items < 0, "level": np.isnan(levels[..., 0]) & (len(self) > 0)}
        has_value = np.any(~np.isnan(cells.values[:, : len(self.quantiles)]), axis=1)
        check_ids(self, lacking, has_value)
        if not self.labels and "confidence" in self.fields:
            _add_confidences(self, experts, items, has_value)
        add_answers(self, experts, items, levels, cells, columns)

    def read_rest(self, answers: Sequence[Layout]) -> None:
        add_fields(self, "item", self.column("item"))
        add_fields(self, "expert", self.column("expert"))
        if "rationale" in self.fields:
            labels = [self.column(field).codes for field in ("level", "option", "from")]
            add_rationales(self, self.column("expert"), self.column("item"), self.fields["rationale"], *labels)

    def count_answers(self) -> int:
        """With a row for each value, there are as many answers as the most frequent level has rows."""
        if self.labels:
            return super().count_answers()
        column = self.column("level")
        counted = self.has_values(self.values) & (column.test(is_label) | ~column.test(is_label).any())
        return int(np.bincount(column.codes[counted]).max(initial=0))


def _is_in_words(body: list[Row], column: int) -> bool:
    """A confidence of "high" or "low" says nothing about the interval's probability."""
    cells = {row.cell(column).casefold() for row in body} - MISSING
    return bool(cells) and not any(cell.lstrip("<>~. ")[:1].isdigit() for cell in cells)


def _add_confidences(table: AnswerRows, experts: Codes, items: Codes, has_value: Bools) -> None:
    """With a row for each value, an answer's confidence needs to stand only once."""
    column = table.fields["confidence"]
    cells = table.numbers([column])
    confidences_as_shares(table, [column], cells, np.array([True]))
    rows = np.flatnonzero(has_value & ~np.isnan(cells.values[:, 0])).astype(np.int32)
    rows = rows[first_rows(experts[rows], items[rows], np.unique(cells.values[rows, 0], return_inverse=True)[1])]
    levels, values = np.array([CONFIDENCE]), cells.values[rows]
    own = Answers(experts[rows], items[rows], levels, values, lambda at, _: table.place(rows[at], column))
    table.draft.answers.append(replace(own, others=table.other_columns, rows=rows))


def check_ids(table: AnswerRows, lacking: dict[str, Bools], has_value: Bools) -> None:
    if "realization" in table.fields:
        has_value = has_value | (lacking["item"] & table.has_values([table.fields["realization"]]))
    is_told = np.zeros(len(table), bool)
    for absent, is_absent in lacking.items():
        rows = np.flatnonzero(is_absent & has_value & ~is_told)
        is_told |= is_absent
        cause, proposals = f"the row has a value but no {absent}", []
        if len(rows) and absent != "level" and not table.draft.options.fill_down:
            codes = table.column(absent).codes
            is_habit = len(rows) > 1 and not ((codes[1:] == codes[:-1]) & (codes[1:] > 0)).any()
            proposals = [table.draft.proposal("Let an empty id repeat the one above.", safe=is_habit, fill_down=True)]
            cause += "; if an empty id repeats the one above, set the option fill_down"
            for name in (name for name in table.others().values() if absent == "expert" and key(name) in EXPERT_IDS):
                rename = table.draft.proposal(f"{shown(name)} names the expert.", rename_columns=[f"{name}=expert"])
                proposals.insert(0, rename)
        for row in rows[:MAX_FAULTS].tolist():
            table.draft.fault(table.place(row, table.fields.get(absent)), cause, *proposals)


def _header_levels(table: AnswerRows) -> Floats:
    columns, is_four_step = table.quantiles, "confidence" in table.fields
    place = table.place(column=columns[0])
    levels = label_levels(table.draft, table.labels, place, is_four_step=is_four_step, columns=columns)
    table.draft.add_levels(levels, table.place(), is_whole=True)
    return np.array(levels)


def _row_levels(table: AnswerRows) -> Floats:
    """The labels of a level column are read together, since "0.5" is a percentage only beside "99.5"."""
    draft, position, column = table.draft, table.fields["level"], table.column("level")
    rows = {label: row for label, row in column.first_rows().items() if label.casefold() not in MISSING}
    levels = {label: CONFIDENCE for label in rows if role(label) == "confidence"}
    labels = [label for label in rows if label not in levels]
    strays = [label for label in labels if not is_label(label)]
    if strays and len(draft.options.levels or ()) != len(labels):
        _refuse_strays(table, strays, rows[strays[0]], is_alone=len(strays) == len(labels))
    is_four_step = bool(levels) or "confidence" in table.fields
    found = label_levels(draft, labels, table.place(column=position), is_four_step=is_four_step) if labels else []
    for label, level in zip(labels, found, strict=True):
        levels[label] = level
        draft.add_levels([level], table.place(rows[label], position))
    return np.array([levels.get(word, np.nan) for word in column.words])[column.codes, None]


def _refuse_strays(table: AnswerRows, strays: list[str], row: int, *, is_alone: bool) -> None:
    """Rows of other kinds of question may share the table. One with a digit is more likely a mistyped level."""
    draft, position = table.draft, table.fields["level"]
    cause = f"{shown(strays[0])} is not a level such as 0.05 or 5%"
    if is_alone:
        label_levels(draft, strays, table.place(row, position))
    n_rows = np.count_nonzero(table.column("level").test(set(strays).__contains__))
    description = f"Leave out the {n_rows:,} of {len(table):,} rows that are {quoted(strays)}, and so no quantiles."
    others = table.column("level").first_rows().keys() - strays
    is_whole = {"lower", "best", "upper"} <= set(map(role, others)) or sum(map(is_clear_level, others)) > 2
    is_safe = is_whole and not any(map(str.isdigit, "".join(strays)))
    where = condition(name_of(table.header, position), "!=", *strays[:100])
    advice = "if such rows are no quantiles, leave them out with the option where"
    raise draft.refusal(
        table.place(row, position), f"{cause}; {advice}", draft.proposal(description, safe=is_safe, where=[where])
    )


def is_label(label: str) -> bool:
    return is_level(label) or role(label) is not None
