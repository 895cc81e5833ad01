"""Answers with a row for each expert and item, or a row for each value."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from panelscore.errors import MAX_FAULTS
from panelscore.models.conditions import condition
from panelscore.scoring.arrays import Bools, Floats
from panelscore.studies.formats.answers import CONFIDENCE, Answers
from panelscore.studies.formats.spreadsheets.answer_levels import confidences, levels_of
from panelscore.studies.formats.spreadsheets.columns import Headers, name_of
from panelscore.studies.formats.spreadsheets.layout import Layout, find_header
from panelscore.studies.formats.spreadsheets.levels import is_clear_level, is_confidence, is_level, role
from panelscore.studies.formats.spreadsheets.table import SignedValues, Table
from panelscore.studies.models.imports import ImportOptions
from panelscore.tables.grid import first_rows
from panelscore.tables.numbers import MISSING
from panelscore.tables.sheets import Row, Sheet
from panelscore.wording import quoted, shown


class AnswerRows(Layout):
    @classmethod
    def find(cls, sheet: Sheet, headers: Headers, options: ImportOptions) -> Self | None:
        if not (found := find_header(sheet, headers, "answers")):
            return None
        header, (_, fields, quantiles) = found
        labels = list(quantiles.values()) or [r.cell(fields["level"]) for r in sheet.head if r.line > header.line]
        if "lower" in map(role, labels):
            titles, used = headers.titles(header), {*fields.values(), *quantiles}
            asked = [column for column, title in titles.items() if column not in used and is_confidence(title)]
            asked = [column for column in asked if not _is_in_words(sheet, header, column)]
            asked.sort(key=lambda column: role(titles[column]) is None)
            fields = fields | ({"confidence": asked[0]} if asked else {})
        return cls("answers", sheet, header, fields, list(quantiles) or [fields["value"]], labels=[*quantiles.values()])

    @staticmethod
    def read(tables: Sequence[Table["AnswerRows"]]) -> None:
        for table in tables:
            _read(table)

    def count_answers(self, table: Table[Self]) -> int:
        """With a row for each value, there are as many answers as the most frequent level has rows."""
        if self.labels:
            return super().count_answers(table)
        column = table.column("level")
        counted = table.has_values(self.values) & (column.test(_is_label) | ~column.test(_is_label).any())
        return int(np.bincount(column.codes[counted]).max(initial=0))


def _is_in_words(sheet: Sheet, header: Row, column: int) -> bool:
    """A confidence of "high" or "low" says nothing about the interval's probability."""
    cells = {row.cell(column).casefold() for row in sheet.head if row.line > header.line} - MISSING
    return bool(cells) and not any(cell.lstrip("<>~. ")[:1].isdigit() for cell in cells)


def _read(table: Table[AnswerRows]) -> None:
    draft, columns = table.draft, table.layout.values
    levels = _header_levels(table) if table.layout.labels else _row_levels(table)
    values, signs = table.numbers(columns)
    if (is_own := levels == CONFIDENCE).any():
        shares = confidences(table, columns, SignedValues(np.where(is_own, values, np.nan), signs * is_own))
        values, signs = np.where(is_own, shares, values), signs * ~is_own
    experts, items = table.positions("expert", table.column("expert")), table.positions("item", table.column("item"))
    lacking = {"expert": experts < 0, "item": items < 0, "level": np.isnan(levels[..., 0]) & (len(table) > 0)}
    _check_ids(table, lacking, np.any(~np.isnan(values), axis=1))
    answers = Answers(
        experts,
        items,
        levels,
        values,
        lambda row, place: table.place(row, columns[place]),
        signs,
        is_four_step="confidence" in table.fields or bool(is_own.any()),
        others=table.other_columns(),
        item_headers=table.item_headers(),
    )
    draft.answers.append(_with_confidence(table, answers) if "confidence" in table.fields else answers)


def _with_confidence(table: Table[AnswerRows], answers: Answers) -> Answers:
    """The confidence as one more value of each row. With a row for each value, it needs to stand only once."""
    column, is_given = table.fields["confidence"], ~np.isnan(answers.values).all(axis=1)
    shares = confidences(table, [column], table.numbers([column]))
    shares[~is_given] = np.nan
    if not table.layout.labels:
        rows = np.flatnonzero(~np.isnan(shares[:, 0]))
        rows = rows[
            first_rows(answers.experts[rows], answers.items[rows], np.unique(shares[rows, 0], return_inverse=True)[1])
        ]
        own = Answers(
            answers.experts[rows],
            answers.items[rows],
            np.array([CONFIDENCE]),
            shares[rows],
            lambda record, _: table.place(rows[record], column),
            others=answers.others,
            rows=rows.astype(np.int32),
        )
        table.draft.answers.append(own)
        return answers
    columns = [*table.layout.values, column]
    return replace(
        answers,
        levels=np.append(answers.levels, CONFIDENCE),
        values=np.hstack([answers.values, shares]),
        signs=np.pad(np.asarray(answers.signs), ((0, 0), (0, 1))),
        place=lambda row, place: table.place(row, columns[place]),
    )


def _check_ids(table: Table[AnswerRows], lacking: dict[str, Bools], has_value: Bools) -> None:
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
        for row in rows[:MAX_FAULTS].tolist():
            table.draft.fault(table.place(row, table.fields.get(absent)), cause, *proposals)


def _header_levels(table: Table[AnswerRows]) -> Floats:
    columns, is_four_step = table.layout.values, "confidence" in table.fields
    place = table.place(column=columns[0])
    levels = levels_of(table.draft, table.layout.labels, place, is_four_step=is_four_step, columns=columns)
    table.draft.add_levels(levels, table.place(), is_whole=True)
    return np.array(levels)


def _row_levels(table: Table[AnswerRows]) -> Floats:
    """The labels of a level column are read together, since "0.5" is a percentage only beside "99.5"."""
    draft, position, column = table.draft, table.fields["level"], table.column("level")
    rows = {label: row for label, row in column.first_rows().items() if label.casefold() not in MISSING}
    levels = {label: CONFIDENCE for label in rows if role(label) == "confidence"}
    labels = [label for label in rows if label not in levels]
    strays = [label for label in labels if not _is_label(label)]
    if strays and len(draft.options.levels or ()) != len(labels):
        _refuse_strays(table, strays, rows[strays[0]], is_alone=len(strays) == len(labels))
    is_four_step = bool(levels) or "confidence" in table.fields
    for label, level in zip(
        labels,
        levels_of(draft, labels, table.place(column=position), is_four_step=is_four_step) if labels else (),
        strict=True,
    ):
        levels[label] = level
        draft.add_levels([level], table.place(rows[label], position))
    return np.array([levels.get(word, np.nan) for word in column.words])[column.codes, None]


def _refuse_strays(table: Table[AnswerRows], strays: list[str], row: int, *, is_alone: bool) -> None:
    """Rows of other kinds of question may share the table. One with a digit is more likely a mistyped level."""
    draft, position = table.draft, table.fields["level"]
    cause = f"{shown(strays[0])} is not a level such as 0.05 or 5%"
    if is_alone:
        levels_of(draft, strays, table.place(row, position))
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


def _is_label(label: str) -> bool:
    return is_level(label) or role(label) is not None
