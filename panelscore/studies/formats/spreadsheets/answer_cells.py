"""A table's cells as answers. Where their levels or their confidence are not clear, the user is asked."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from panelscore.errors import MAX_FAULTS, Proposal
from panelscore.scoring.arrays import Bools, Floats
from panelscore.studies.formats.answers import ALONE, CONFIDENCE, Answers, Place
from panelscore.studies.formats.bins import split_bin
from panelscore.studies.formats.draft import Draft
from panelscore.studies.formats.probabilities import HIGHEST_MARK, from_percent, outcome_of
from panelscore.studies.formats.quantiles import four_step_levels
from panelscore.studies.formats.spreadsheets.columns import means_realization, name_of
from panelscore.studies.formats.spreadsheets.fields import note_truth
from panelscore.studies.formats.spreadsheets.levels import are_roles, read_levels
from panelscore.studies.formats.spreadsheets.table import SignedValues, StudyTable
from panelscore.tables.grid import Codes, Column, first_rows
from panelscore.tables.numbers import PERCENT, CellError
from panelscore.tables.sheets import Percent
from panelscore.wording import level_names, quoted, shown

_USUAL_LEVELS = {
    1: [[0.5]],
    2: [[0.05, 0.95], [0.1, 0.9], [0.025, 0.975], [0.25, 0.75]],
    3: [[0.05, 0.5, 0.95], [0.1, 0.5, 0.9], [0.025, 0.5, 0.975], [0.25, 0.5, 0.75]],
    4: [[0.05, 0.25, 0.75, 0.95]],
    5: [[0.05, 0.25, 0.5, 0.75, 0.95], [0.1, 0.25, 0.5, 0.75, 0.9], [0.01, 0.25, 0.5, 0.75, 0.99]],
}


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
    is_percent = signs == PERCENT
    most = np.max(values, where=~is_percent & ~np.isnan(values), initial=0)
    shares = np.where(is_percent | (most > 1), values / 100, values)
    is_unclear = chosen & ~is_percent & (most > 1) & ((values <= 1) | (most <= HIGHEST_MARK))
    is_wrong = (shares <= 0) | (shares > 1) | ((signs > 0) & ~is_percent)
    for row, place in np.argwhere(is_unclear | is_wrong)[:MAX_FAULTS].tolist():
        cause = f"the confidence {shown(table.grid.cell(row, columns[place]))} is not "
        cause += "above 0% and at most 100%" if is_wrong[row, place] else "clearly a percentage or a probability"
        name = shown(name_of(table.header, columns[place]))
        advice = f"write it like 80%, or name {name} in the option ignore_columns"
        table.draft.fault(table.place(row, columns[place]), f"{cause}; {advice}")
    np.copyto(cells.values, shares, where=chosen)
    np.copyto(cells.signs, 0, where=chosen)


def as_shares(table: StudyTable, columns: Sequence[int], spared: Bools | bool = False) -> SignedValues:
    """Probabilities. Those that are written or shown with % are divided already, and have that sign."""
    values, signs = table.numbers(columns, spared=spared)
    for row, place in np.argwhere(signs > PERCENT)[:MAX_FAULTS].tolist():
        table.draft.fault(
            table.place(row, columns[place]), f"{shown(table.grid.cell(row, columns[place]))} is no probability"
        )
    values[signs == PERCENT] = from_percent(values[signs == PERCENT])
    signs[table.cells(columns).test(lambda word: isinstance(word, Percent))] = PERCENT
    return SignedValues(values, signs)


def add_rationales(table: StudyTable, experts: Column, items: Column, column: int, *labels: Codes) -> None:
    """The texts of an answer's rows make its rationale. Of repeated answers, that which counts has its say."""
    draft, cells, step = table.draft, table.grid.texts[column], -1 if table.draft.options.duplicates == "last" else 1
    rows = np.arange(len(table))[::step]
    if draft.options.duplicates != "refuse":
        rows = rows[first_rows(*(codes[rows] for codes in (experts.codes, items.codes, *labels)))]
    texts = defaultdict[tuple[str, str], dict[str, int]](dict)
    for row in np.sort(rows[cells.test(lambda text: text not in ("", "NA"))[rows]]).tolist():
        texts[experts.cell(row), items.cell(row)].setdefault(str(cells.cell(row)), row)
    for (expert, item), own in texts.items():
        if expert in draft.experts and item in draft.items:
            entry = draft.experts[expert]
            entry.places.setdefault("rationales", table.place(column=column))
            if step < 0 or item not in entry.fields.setdefault("rationales", {}):
                entry.fields.setdefault("rationales", {})[str(item)] = "\n".join(own)


def add_answers(
    table: StudyTable,
    experts: Codes,
    items: Codes,
    levels: Floats,
    cells: SignedValues,
    columns: Sequence[int | None],
    **traits: Any,
) -> None:
    """Add a record for each row. `cells` are those of `columns`, and `levels` has one for each column or row.

    `traits` are the fields of `Answers` that only other labels than levels have.
    """
    if levels.ndim == 1 and levels[-1] == CONFIDENCE:  # a confidence alone is no answer
        cells.values[np.isnan(cells.values[:, :-1]).all(axis=1)] = np.nan
    answers = Answers(
        experts,
        items,
        levels,
        cells.values,
        lambda row, place: table.place(row, columns[place]),
        cells.signs,
        is_four_step=("confidence" in table.fields and not traits) or CONFIDENCE in levels,
        others=table.other_columns,
        item_headers=table.item_headers(),
        **traits,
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
    traits: Mapping[str, Any] = {}
    """Those of its `Answers`, if `levels` are the codes of other labels."""
    rationale: int | None = None


def add_form(table: StudyTable, experts: Column, form: Sequence[Asked]) -> None:
    """The rows of a filled-in form, each with an answer to every question.

    A row with a name such as "True value" holds the realizations. An item column makes each row's items its own.
    """
    table.experts = experts
    is_truth, shares = experts.test(means_realization), [c for asked in form if asked.traits for c in asked.columns]
    columns = list({c: None for asked in form if not asked.traits for c in asked.columns if c is not None})
    cells = table.numbers(columns)
    is_confidence = np.isin(columns, [asked.columns[-1] or 0 for asked in form if asked.levels[-1] == CONFIDENCE])
    cells.values[is_truth[:, None] & is_confidence] = np.nan
    confidences_as_shares(table, columns, cells, is_confidence)
    places = {column: place for place, column in enumerate([*columns, *shares])}
    # One more column, which is empty, stands for those that a question lacks.
    others = as_shares(table, [column for column in shares if column is not None], is_truth[:, None])
    values = np.hstack([cells.values, others.values, np.full((len(table), 1), np.nan)])
    signs = np.hstack([cells.signs, others.signs, np.zeros((len(table), 1), np.int8)])
    positions = table.positions("expert", Column(np.where(is_truth, 0, experts.codes), experts.words))
    prefixes = table.column("item")
    for asked in form:
        at = [places.get(column, -1) for column in asked.columns]
        items, own = _add_items(table, asked, prefixes, len(form) == 1), SignedValues(values[:, at], signs[:, at])
        for row in np.flatnonzero(is_truth).tolist():
            _add_truth(table, row, _item_id(asked, prefixes.cell(row), len(form) == 1), asked, own)
        own.values[is_truth] = np.nan
        add_answers(table, positions, items, np.array(asked.levels), own, asked.columns, **asked.traits)
        if asked.rationale is not None:
            add_rationales(table, experts, Column(items + 1, ["", *table.draft.items]), asked.rationale)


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
    """Under the options of a choice, a 1 or a yes marks the right one."""
    labels = (
        [[*table.draft.labels][int(code)] for code in asked.levels] if asked.traits else [ALONE] * len(asked.levels)
    )
    for at, (column, label) in enumerate(zip(asked.columns, labels, strict=True)):
        value, text = cells.values[row, at], "" if column is None else table.grid.cell(row, column)
        if label and not split_bin(str(label)) and outcome_of(text) is not None:
            value, text = np.nan, str(label) * bool(outcome_of(text))
        if not np.isnan(value) or (asked.traits and text):
            table.draft.add(
                "item", item, table.place(row, column), realization=None if np.isnan(value) else float(value)
            )
            note_truth(table, item, table.place(row, column), text, float(value), int(cells.signs[row, at]))
