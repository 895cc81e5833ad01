"""The last steps of an import: the joined answers are checked, and become a panel."""

from itertools import compress
from typing import Any

import numpy as np
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from panelscore.errors import MAX_FAULTS
from panelscore.models.base import Location
from panelscore.models.problem import cause as plain_cause
from panelscore.scoring.arrays import Bools, Floats
from panelscore.studies.formats.answers import Place
from panelscore.studies.formats.draft import Draft
from panelscore.studies.formats.four_step import answer_places, stretch_answers
from panelscore.studies.formats.joining import Joined, join
from panelscore.studies.models.imports import Imported, ImportFormat
from panelscore.studies.models.panel import Panel
from panelscore.tables.grid import first_rows
from panelscore.tables.numbers import SIGNS
from panelscore.wording import quoted, shown


def finish(draft: Draft, format: ImportFormat, default_name: str | None, joined: Joined | None = None) -> Imported:
    """The validated panel, or a refusal with every fault at its place."""
    joined = joined or join(draft)
    _check_signs(draft, joined)
    draft.check()
    is_falling = _settle_order(draft, joined)
    if is_falling.any():
        _validated(draft, joined, default_name, is_falling)
    stretch_answers(draft, joined)
    joined.keep_levels([draft.is_kept(level) for level in joined.levels])
    panel = _validated(draft, joined, default_name, _falling(joined.values[..., :-1]) | _out_of_range(draft, joined))
    # The other answers are known to be sound. Validating them one by one would take longer than all the reading.
    for expert, answered, values in zip(panel.experts, joined.is_answered(), joined.values, strict=True):
        expert.assessments = dict(zip(compress(joined.items, answered), _lists(values[answered, :-1]), strict=True))
    return Imported.model_construct(format=format, panel=panel, warnings=draft.warnings)


def _check_signs(draft: Draft, joined: Joined) -> None:
    """12% beside 0.12 may be the same or a hundred times as much. A bare 0 is 0 either way."""
    table = joined.table
    if not (table.signs.any() or any(any(entry.signs) for entry in draft.items.values())):
        return
    rows = joined.rows[..., :-1][np.abs(joined.values[..., :-1]) > 0]
    rows.sort()
    items, firsts = list(draft.items), dict[str, int]()
    for row in rows[first_rows(table.items[rows], table.signs[rows])].tolist():
        item = items[table.items[row]]
        if (first := firsts.setdefault(item, row)) != row:
            cause = (
                f"the value has {_sign(table.signs[row])} here but {_sign(table.signs[first])} in {table.place(first)}"
            )
            draft.fault(table.place(row), f"item {shown(item)}: {cause}; write all its values in one way")
    for item, row in firsts.items():
        for sign, place in draft.items[item].signs.items():
            # An amount of money is the same with its sign and without.
            signs = {SIGNS[sign], SIGNS[table.signs[row]]}
            if len(signs) > 1 and not ("" in signs and signs.isdisjoint("%\u2030")):
                cause = f"the realization has {_sign(sign)} but the answer in {table.place(row)} has "
                cause += _sign(table.signs[row])
                cause += "; the text 12% is 12, but a number that a workbook shows as 12% is 0.12" * ("%" in signs)
                draft.fault(place, f"item {shown(item)}: {cause}; write both in one way")
    if signed := [item for item, row in firsts.items() if table.signs[row]]:
        draft.warn("signed_cells", f"These items are read without their sign, so 12% is 12: {quoted(signed)}.")


def _sign(code: int) -> str:
    return f"the sign {SIGNS[code]}" if code else "no sign"


def _settle_order(draft: Draft, joined: Joined) -> Bools:
    """Heed the option `unordered`. What comes back are the answers to refuse."""
    values = joined.values[..., :-1]
    is_falling = _falling(values)
    if not is_falling.any():
        return is_falling
    n_falling, n_answers = int(is_falling.sum()), int(joined.is_answered().sum())
    count = f"{n_falling:,} of {n_answers:,} answers"
    if draft.options.unordered == "refuse":
        description = f"Sort the values of the {count} that are out of order."
        if is_usual := 2 * n_falling > n_answers:
            description += " But so many suggest that the columns have other levels: check that first."
        draft.proposals.append(draft.proposal(description, safe=not is_usual, unordered="sort"))
        return is_falling
    done = "sorted" if draft.options.unordered == "sort" else "left out"
    draft.warn("unordered_answers", f"The values of {count} fall, and are {done}: {answer_places(joined, is_falling)}.")
    own = values[is_falling]
    rising = np.sort(own, axis=1)
    own[~np.isnan(own)] = rising[~np.isnan(rising)] if draft.options.unordered == "sort" else np.nan
    values[is_falling] = own
    return np.zeros_like(is_falling)


def _falling(values: Floats) -> Bools:
    return np.any(values < np.fmax.accumulate(values, axis=2), axis=2)


def _out_of_range(draft: Draft, joined: Joined) -> Bools:
    values, fields = joined.values[..., :-1], [draft.items[item].fields for item in joined.items]
    least = [[max(item.get("lower", -np.inf), 5e-324 if item.get("scale") == "log" else -np.inf)] for item in fields]
    most = [[item.get("upper", np.inf)] for item in fields]
    is_outside = (values < np.reshape(least, (-1, 1))) | (values > np.reshape(most, (-1, 1)))
    return np.any(is_outside | np.isinf(values), axis=2)


def _validated(draft: Draft, joined: Joined, default_name: str | None, suspects: Bools) -> Panel:
    """The panel with only the suspect answers, so that the model words what is wrong with them."""
    experts: list[dict[str, Any]] = [{**draft.experts[expert].fields, "assessments": {}} for expert in joined.experts]
    for expert, item in np.argwhere(suspects)[:MAX_FAULTS]:
        experts[expert]["assessments"][joined.items[item]] = _lists(joined.values[expert, [item], :-1])[0]
    document = {
        "name": draft.name or default_name,
        "description": draft.description,
        "quantile_levels": joined.levels,
        "items": [draft.items[item].fields for item in joined.items],
        "experts": experts,
    }
    try:
        return Panel.model_validate(document)
    except ValidationError as error:
        for detail in error.errors():
            draft.fault(_locate(draft, joined, detail["loc"]), _describe(detail))
        draft.check()
        raise


def _lists(values: Floats) -> list[list[float | None]]:
    is_blank = np.isnan(values)
    return (np.where(is_blank, None, values) if is_blank.any() else values).tolist()  # type: ignore[call-overload]


def _locate(draft: Draft, joined: Joined, location: Location) -> Place:
    """The place in the files of a location in the panel's JSON."""
    match location:
        case ("experts", int(index), "assessments", str(item), *rest) if item in joined.items:
            return joined.place(index, joined.items.index(item), rest[0] if rest and isinstance(rest[0], int) else None)
        case ("experts" | "items" as kind, int(index), field, *_):
            entry = draft.items[joined.items[index]] if kind == "items" else draft.experts[joined.experts[index]]
            return entry.places.get(str(field), entry.places["id"])
        case ("quantile_levels", int(index)):
            return draft.levels[joined.levels[index]]
    return next(iter(draft.levels.values()), Place("the files"))


def _describe(detail: ErrorDetails) -> str:
    """A place in a file does not name the field, as a pointer does."""
    field = next((part for part in reversed(detail["loc"]) if isinstance(part, str)), None)
    return (
        plain_cause(detail) if detail["type"] in {"inconsistent", "value_error"} else f"{field}: {plain_cause(detail)}"
    )
