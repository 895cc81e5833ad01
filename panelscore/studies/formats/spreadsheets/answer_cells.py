"""A table's cells as answers. Where their levels or their confidence are not clear, the user is asked."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from panelscore.errors import MAX_FAULTS, Proposal
from panelscore.scoring.arrays import Bools, Floats
from panelscore.studies.formats.answers import CONFIDENCE, Answers, Place
from panelscore.studies.formats.draft import Draft
from panelscore.studies.formats.quantiles import four_step_levels
from panelscore.studies.formats.spreadsheets.columns import means_realization, name_of
from panelscore.studies.formats.spreadsheets.levels import are_roles, read_levels
from panelscore.studies.formats.spreadsheets.table import SignedValues, StudyTable
from panelscore.tables.grid import Codes, Column, first_rows
from panelscore.tables.numbers import SIGNS, CellError
from panelscore.wording import level_names, quoted, shown

_USUAL_LEVELS = {
    1: [[0.5]],
    2: [[0.05, 0.95], [0.1, 0.9], [0.025, 0.975], [0.25, 0.75]],
    3: [[0.05, 0.5, 0.95], [0.1, 0.5, 0.9], [0.025, 0.5, 0.975], [0.25, 0.5, 0.75]],
    4: [[0.05, 0.25, 0.75, 0.95]],
    5: [[0.05, 0.25, 0.5, 0.75, 0.95], [0.1, 0.25, 0.5, 0.75, 0.9], [0.01, 0.25, 0.5, 0.75, 0.99]],
}
# Up to here, a whole number is more likely a mark on a scale than a percentage.
_HIGHEST_MARK = 10


def label_levels(
    draft: Draft, labels: Sequence[str], place: Place, *, is_four_step: bool = False, columns: Sequence[int] = ()
) -> list[float]:
    """The level of each label, by the labels themselves or by the options."""
    draft.limit_levels(len(labels))
    if is_four_step and not (are_roles(labels) and len(labels) == 3):
        cause = "an interval with its own confidence needs a lower bound, a best guess and an upper bound"
        advice = "say which is which in the option rename_columns, such as Modus=best"
        raise draft.refusal(place, f"{cause}, not {quoted(labels)}; {advice}")
    try:
        levels = read_levels(labels, four_step_levels(draft.options) if is_four_step else draft.options.levels)
    except CellError as error:
        raise draft.refusal(place, str(error), *_usual(draft, labels)) from None
    for index, column in enumerate(columns):
        if (first := levels.index(levels[index])) < index:
            cause = f"{shown(labels[index])} and {shown(labels[first])} are the same level"
            advice = "if they are not, give the levels in this order in the option levels"
            raise draft.refusal(place._replace(column=column + 1), f"{cause}; {advice}", *_usual(draft, labels))
    return levels


def confidences_as_shares(table: StudyTable, columns: Sequence[int], cells: SignedValues, chosen: Bools) -> None:
    """Make probabilities of the chosen cells. They may be written as 80, 80% or 0.8, but not both as 80 and as 0.8."""
    if not chosen.any():
        return
    values, signs = np.where(chosen, cells.values, np.nan), cells.signs * chosen
    is_percent = signs == SIGNS.index("%")
    most = np.max(values, where=~is_percent & ~np.isnan(values), initial=0)
    shares = np.where(is_percent | (most > 1), values / 100, values)
    is_unclear = chosen & ~is_percent & (most > 1) & ((values <= 1) | (most <= _HIGHEST_MARK))
    is_wrong = (shares <= 0) | (shares > 1) | ((signs > 0) & ~is_percent)
    for row, place in np.argwhere(is_unclear | is_wrong)[:MAX_FAULTS].tolist():
        cause = f"the confidence {shown(table.grid.cell(row, columns[place]))} is not "
        cause += "above 0% and at most 100%" if is_wrong[row, place] else "clearly a percentage or a probability"
        name = shown(name_of(table.header, columns[place]))
        advice = f"write it like 80%, or name {name} in the option ignore_columns"
        table.draft.fault(table.place(row, columns[place]), f"{cause}; {advice}")
    np.copyto(cells.values, shares, where=chosen)
    np.copyto(cells.signs, 0, where=chosen)


def add_answers(
    table: StudyTable, experts: Codes, items: Codes, levels: Floats, cells: SignedValues, columns: Sequence[int | None]
) -> None:
    """Add a record for each row. `cells` are those of `columns`, and `levels` has one for each column or row."""
    if levels.ndim == 1 and levels[-1] == CONFIDENCE:  # a confidence alone is no answer
        cells.values[np.isnan(cells.values[:, :-1]).all(axis=1)] = np.nan
    answers = Answers(
        experts,
        items,
        levels,
        cells.values,
        lambda row, place: table.place(row, columns[place]),
        cells.signs,
        is_four_step="confidence" in table.fields or CONFIDENCE in levels,
        others=table.other_columns,
        item_headers=table.item_headers(),
    )
    table.draft.answers.append(answers)


def _usual(draft: Draft, labels: Sequence[str]) -> Iterator[Proposal]:
    for rising in _USUAL_LEVELS.get(len(labels), ()):
        description = f"The values are the quantiles {level_names(rising)}."
        yield draft.proposal(description, levels=read_levels(labels, rising))


class Asked(NamedTuple):
    """An item, the column of each of its levels, and what the header says of it."""

    item: str
    columns: Sequence[int | None]
    levels: Sequence[float]
    fields: Mapping[str, str | None] = {}


def add_form(table: StudyTable, experts: Column, form: Sequence[Asked]) -> None:
    """The rows of a filled-in form, each with an answer to every question.

    A row with a name such as "True value" holds the realizations. An item column makes each row's items its own.
    """
    table.experts = experts
    columns = list({column: None for asked in form for column in asked.columns if column is not None})
    places: dict[int | None, int] = {column: place for place, column in enumerate(columns)}
    cells, is_truth = table.numbers(columns), experts.test(means_realization)
    is_confidence = np.isin(columns, [asked.columns[-1] or 0 for asked in form if asked.levels[-1] == CONFIDENCE])
    cells.values[is_truth[:, None] & is_confidence] = np.nan
    confidences_as_shares(table, columns, cells, is_confidence)
    # One more column, which is empty, stands for those that a question lacks.
    values = np.pad(cells.values, ((0, 0), (0, 1)), constant_values=np.nan)
    signs = np.pad(cells.signs, ((0, 0), (0, 1)))
    positions = table.positions("expert", Column(np.where(is_truth, 0, experts.codes), experts.words))
    prefixes = table.column("item")
    for asked in form:
        at = [places.get(column, -1) for column in asked.columns]
        items, own = _add_items(table, asked, prefixes, len(form) == 1), SignedValues(values[:, at], signs[:, at])
        for row in np.flatnonzero(is_truth).tolist():
            _add_truth(table, row, _item_id(asked, prefixes.cell(row), len(form) == 1), asked, own)
        own.values[is_truth] = np.nan
        add_answers(table, positions, items, np.array(asked.levels), own, asked.columns)


def _item_id(asked: Asked, prefix: str, is_alone: bool) -> str:
    return asked.item if not prefix else str(prefix) if is_alone else f"{prefix}_{asked.item}"


def _add_items(table: StudyTable, asked: Asked, prefixes: Column, is_alone: bool) -> Codes:
    draft, positions = table.draft, np.zeros(len(prefixes.words), np.int32)
    place = table.place(column=next(column for column in asked.columns if column is not None))
    for code in prefixes.codes[first_rows(prefixes.codes)].tolist() if len(prefixes.words) > 1 else [0]:
        entry = draft.add("item", item := _item_id(asked, prefixes.words[code], is_alone), place)
        unknown = {name: text for name, text in asked.fields.items() if name not in entry.fields}
        draft.add("item", item, place, is_listed=False, **unknown)
        draft.asked.setdefault(item, place)
        positions[code] = entry.position
    return positions[prefixes.codes]


def _add_truth(table: StudyTable, row: int, item: str, asked: Asked, cells: SignedValues) -> None:
    for column, value, sign in zip(asked.columns, cells.values[row].tolist(), cells.signs[row].tolist(), strict=True):
        if not np.isnan(value):
            entry = table.draft.add("item", item, table.place(row, column), realization=value)
            entry.signs.update({sign: table.place(row, column)} if value else {})
