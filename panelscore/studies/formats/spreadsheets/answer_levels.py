"""The levels and the confidence of a table's answers, with a question for the user where they are not clear."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from panelscore.errors import MAX_FAULTS, Proposal
from panelscore.scoring.arrays import Floats
from panelscore.studies.formats.answers import Place
from panelscore.studies.formats.draft import Draft
from panelscore.studies.formats.quantiles import four_step_levels
from panelscore.studies.formats.spreadsheets.columns import name_of
from panelscore.studies.formats.spreadsheets.levels import are_roles, read_levels
from panelscore.studies.formats.spreadsheets.table import SignedValues, Table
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


def levels_of(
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


def confidences(table: Table[Any], columns: Sequence[int], cells: SignedValues) -> Floats:
    """Confidences as probabilities. They may be written as 80, 80% or 0.8, but not both as 80 and as 0.8."""
    values, is_percent = cells.values, cells.signs == SIGNS.index("%")
    most = np.max(values, where=~is_percent & ~np.isnan(values), initial=0)
    shares = np.where(is_percent | (most > 1), values / 100, values)
    is_unclear = ~is_percent & (most > 1) & ((values <= 1) | (most <= _HIGHEST_MARK))
    is_wrong = (shares <= 0) | (shares > 1) | ((cells.signs > 0) & ~is_percent)
    for row, place in np.argwhere(is_unclear | is_wrong)[:MAX_FAULTS].tolist():
        cause = f"the confidence {shown(table.grid.cell(row, columns[place]))} is not "
        cause += "above 0% and at most 100%" if is_wrong[row, place] else "clearly a percentage or a probability"
        advice = (
            f"write it like 80%, or name {shown(name_of(table.header, columns[place]))} in the option ignore_columns"
        )
        table.draft.fault(table.place(row, columns[place]), f"{cause}; {advice}")
    return shares


def _usual(draft: Draft, labels: Sequence[str]) -> Iterator[Proposal]:
    for rising in _USUAL_LEVELS.get(len(labels), ()):
        description = f"The values are the quantiles {level_names(rising)}."
        yield draft.proposal(description, levels=read_levels(labels, rising))
