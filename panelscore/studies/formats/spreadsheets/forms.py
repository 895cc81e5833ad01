"""The rows of a filled-in form as answers: each row has one for every question."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from panelscore.studies.formats.answers import CONFIDENCE, Answers
from panelscore.studies.formats.spreadsheets.answer_levels import confidences
from panelscore.studies.formats.spreadsheets.columns import means_realization
from panelscore.studies.formats.spreadsheets.table import SignedValues, Table
from panelscore.tables.grid import Codes, Column, first_rows


class Asked(NamedTuple):
    """An item, the column of each of its levels, and what the header says of it."""

    item: str
    columns: Sequence[int | None]
    levels: Sequence[float]
    fields: Mapping[str, str | None] = {}


def add_form(table: Table[Any], experts: Column, form: Sequence[Asked]) -> None:
    """A row with a name such as "True value" holds the realizations. An item column makes each row's items its own."""
    table.experts = experts
    columns = list({column: None for asked in form for column in asked.columns if column is not None})
    cells = table.numbers(columns)
    places = {column: place for place, column in enumerate(columns)}
    is_truth = experts.test(means_realization)
    own = list({asked.columns[-1] or 0: None for asked in form if asked.levels[-1] == CONFIDENCE})
    at = [places[column] for column in own]
    given = SignedValues(np.where(is_truth[:, None], np.nan, cells.values[:, at]), cells.signs[:, at])
    cells.values[:, at], cells.signs[:, at] = confidences(table, own, given), 0
    values, signs = (
        np.pad(cells.values, ((0, 0), (0, 1)), constant_values=np.nan),
        np.pad(cells.signs, ((0, 0), (0, 1))),
    )
    positions = table.positions("expert", Column(np.where(is_truth, 0, experts.codes), experts.words))
    prefixes, others = table.column("item"), table.other_columns()
    for asked in form:
        at = [places.get(column, -1) if column is not None else -1 for column in asked.columns]
        items = _add_items(table, asked, prefixes, is_alone=len(form) == 1)
        answer = values[:, at]
        for row in np.flatnonzero(is_truth).tolist():
            _add_truth(
                table,
                row,
                _item_id(asked, prefixes.cell(row), len(form) == 1),
                asked,
                SignedValues(answer, signs[:, at]),
            )
        answer[is_truth | np.isnan(answer[:, np.isfinite(asked.levels)]).all(axis=1)] = np.nan
        answers = Answers(
            positions,
            items,
            np.array(asked.levels),
            answer,
            lambda row, place, asked=asked: table.place(row, asked.columns[place]),  # type: ignore[misc]
            signs[:, at],
            is_four_step=asked.levels[-1] == CONFIDENCE,
            others=others,
            item_headers=table.item_headers(),
        )
        table.draft.answers.append(answers)


def _item_id(asked: Asked, prefix: str, is_alone: bool) -> str:
    return asked.item if not prefix else str(prefix) if is_alone else f"{prefix}_{asked.item}"


def _add_items(table: Table[Any], asked: Asked, prefixes: Column, *, is_alone: bool) -> Codes:
    draft, positions = table.draft, np.zeros(len(prefixes.words), np.int32)
    place = table.place(column=next(column for column in asked.columns if column is not None))
    for code in prefixes.codes[first_rows(prefixes.codes)].tolist() if len(prefixes.words) > 1 else [0]:
        entry = draft.add("item", item := _item_id(asked, prefixes.words[code], is_alone), place)
        unknown = {name: text for name, text in asked.fields.items() if name not in entry.fields}
        draft.add("item", item, place, is_listed=False, **unknown)
        draft.asked.setdefault(item, place)
        positions[code] = entry.position
    return positions[prefixes.codes]


def _add_truth(table: Table[Any], row: int, item: str, asked: Asked, cells: SignedValues) -> None:
    for column, value, sign in zip(asked.columns, cells.values[row].tolist(), cells.signs[row].tolist(), strict=True):
        if not np.isnan(value):
            entry = table.draft.add("item", item, table.place(row, column), realization=value)
            entry.signs.update({sign: table.place(row, column)} if value else {})
