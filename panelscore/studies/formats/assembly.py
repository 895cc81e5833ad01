"""The last steps of an import: the answers of any format are joined and checked, and become a panel."""

from collections.abc import Iterable
from itertools import compress
from typing import Any

import numpy as np
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from panelscore.errors import MAX_FAULTS
from panelscore.models.base import Location
from panelscore.models.problem import cause as plain_cause
from panelscore.scoring.arrays import Bools, Floats
from panelscore.studies.formats import quantiles
from panelscore.studies.formats.answers import Joined, LongTable, Place, as_lists
from panelscore.studies.formats.draft import Draft
from panelscore.studies.formats.probabilities import Probabilities, settle_kinds
from panelscore.studies.formats.repeats import settle_repeats
from panelscore.studies.models.imports import Imported, ImportFormat
from panelscore.studies.models.panel import Panel
from panelscore.tables.grid import combined, first_rows
from panelscore.tables.numbers import SIGNS
from panelscore.wording import quoted, shown


def join(draft: Draft) -> Joined:
    """Each value in its place, without the experts, items, levels and repeats that the options leave out."""
    draft.check()
    table = LongTable(draft.answers, draft.levels)
    for owner, codes in (("expert", table.experts), ("item", table.items)):
        if codes.min(initial=0) < 0:  # it would count as the last one
            raise draft.refusal(table.place(int(codes.argmin())), f"the answer has no {owner}")
    experts, items = draft.where.kept_ids("expert", [*draft.experts]), draft.where.kept_ids("item", [*draft.items])
    items &= np.array([item not in draft.unasked for item in draft.items], bool)
    is_selected = experts[table.experts] & items[table.items]
    if draft.options.where:
        draft.where.n_answers_left_out += table.count_answers(~is_selected)
        draft.warnings += draft.where.notices(table.count_answers(is_selected))
    levels = quantiles.kept_levels(draft, table, is_selected)
    is_labelled = table.slots >= len(levels)
    others = np.flatnonzero(is_selected & is_labelled)
    has_levels = np.ones(len(items), bool)
    if len(others):
        has_levels[table.items[others[~np.isnan(table.values[others])]]] = False
        has_levels[table.items[~is_labelled]] = True
    shape = int(experts.sum()), int((items & has_levels).sum()), int(levels.sum())
    draft.limit(shape[2] - 1, "quantile levels", "max_levels")
    what = "quantiles (experts x items x levels), whether given or skipped"
    draft.limit(shape[0] * shape[1] * (shape[2] - 1), what, "max_quantiles")
    rows = np.flatnonzero(is_selected & ~is_labelled & levels.take(table.slots, mode="clip"))
    cells, size = np.zeros(len(rows), np.int64), int(np.prod(shape))
    for kept, codes in ((experts, table.experts), (items & has_levels, table.items), (levels, table.slots)):
        cells *= np.count_nonzero(kept)
        cells += (np.cumsum(kept, dtype=np.int32) - 1)[codes[rows]]
    if len(others):  # their cells follow those of the quantiles
        keys = combined(table.items[others], table.experts[others], table.slots[others])
        rows, cells = np.append(rows, others), np.append(cells, size + keys)
    filled = settle_repeats(draft, table, rows, cells, max(size, cells.max(initial=0) + 1))
    rows, others = filled[:size].reshape(shape), filled[size:][filled[size:] >= 0]
    values = np.append(table.values, np.nan)[rows]
    ids = list(compress(draft.experts, experts)), list(compress(draft.items, items & has_levels))
    *own_levels, _ = compress(table.levels, levels)
    all_items = list(compress(draft.items, items))
    joined = Joined(*ids, own_levels, values[..., :-1], rows[..., :-1], values[..., -1:], table, all_items, others)
    draft.joined = joined
    quantiles.check_levels(draft, joined)
    return joined


def finish(draft: Draft, format: ImportFormat, default_name: str | None, joined: Joined | None = None) -> Imported:
    """The validated panel, or a refusal with every fault at its place."""
    joined = joined or join(draft)
    _check_signs(draft, joined)
    others = Probabilities(draft, joined).answers
    if draft.has_probabilities:
        unanswered = compress(joined.items, joined.is_answered().sum(axis=0) == 0)
        settle_kinds([draft.items[item] for item in joined.all_items], set(unanswered))
    quantiles.settle_levels(draft, joined)
    draft.check()
    is_falling = quantiles.settle_order(draft, joined)
    quantiles.settle_limits(draft, joined)
    if not is_falling.any():
        quantiles.stretch_answers(draft, joined)
    suspects = is_falling if is_falling.any() else quantiles.unsound_answers(draft, joined)
    panel = _validated(draft, joined, default_name, suspects, others)
    # The other quantiles are known to be sound. Validating them one by one would take longer than all the reading.
    places, order = _places_of_levels(draft, joined), {item: at for at, item in enumerate(joined.all_items)}
    for expert, answered, values in zip(panel.experts, joined.is_answered(), joined.values, strict=True):
        given = _quantiles(compress(joined.items, answered), values[answered], places) if joined.levels else {}
        if expert.assessments:
            given = dict(sorted((expert.assessments | given).items(), key=lambda pair: order[pair[0]]))
        expert.assessments = given
    return Imported.model_construct(format=format, panel=panel, warnings=draft.warnings)


def _check_signs(draft: Draft, joined: Joined) -> None:
    """12% beside 0.12 may be the same or a hundred times as much. A bare 0 is 0 either way."""
    table = joined.table
    if not (table.signs.any() or any(any(entry.signs) for entry in draft.items.values())):
        return
    rows = joined.rows[np.abs(joined.values) > 0]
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


def _validated(
    draft: Draft, joined: Joined, default_name: str | None, suspects: Bools, others: dict[str, dict[str, Any]]
) -> Panel:
    """The panel with only the suspects among its quantiles, so that the model words what is wrong with them."""
    kept, places = set(joined.all_items), _places_of_levels(draft, joined)
    experts = [{**draft.experts[expert].fields, "assessments": others[expert]} for expert in joined.experts]
    for fields in experts:
        fields["rationales"] = {item: text for item, text in fields.get("rationales", {}).items() if item in kept}
    for expert, item in np.argwhere(suspects)[:MAX_FAULTS]:
        experts[expert]["assessments"] |= _quantiles([joined.items[item]], joined.values[expert, [item]], places)
    document = {
        "name": draft.name or default_name,
        "description": draft.description,
        "items": [draft.items[item].fields for item in joined.all_items],
        "experts": experts,
    } | ({"quantile_levels": draft.panel_levels} if draft.panel_levels else {})
    try:
        return Panel.model_validate(document)
    except ValidationError as error:
        for detail in error.errors():
            draft.fault(_locate(draft, joined, detail["loc"]), _describe(joined, detail))
        draft.check()
        raise


def _places_of_levels(draft: Draft, joined: Joined) -> dict[str, list[int]]:
    """For each item that has other levels than all, their places among those. A level that no file has is at -1."""
    place_of = {level: place for place, level in enumerate(joined.levels)}
    own = {item: draft.items[item].fields.get("quantile_levels", draft.panel_levels or []) for item in joined.items}
    return {item: [place_of.get(level, -1) for level in own[item]] for item in own if own[item] != joined.levels}


def _quantiles(items: Iterable[str], values: Floats, places: dict[str, list[int]]) -> dict[str, Any]:
    """One expert's answers, each at the levels of its item. One whose values are all at other levels is none."""
    answers = dict(zip(items, as_lists(values), strict=True))
    for item in places.keys() & answers.keys() if places else ():
        answers[item] = [None if place < 0 else answers[item][place] for place in places[item]]
        if answers[item].count(None) == len(answers[item]):
            del answers[item]
    return answers


def _locate(draft: Draft, joined: Joined, location: Location) -> Place:
    """The place in the files of a location in the panel's JSON."""
    match location:
        case ("experts", int(index), "assessments", str(item), *rest):
            table, rows = joined.table, joined.labelled
            is_own = table.experts[rows] == draft.experts[joined.experts[index]].position
            if len(own := rows[is_own & (table.items[rows] == draft.items[item].position)]):
                return table.place(own[0])
            places = _places_of_levels(draft, joined).get(item, range(len(joined.levels)))
            return joined.place(index, joined.items.index(item), places[int(rest[0])] if rest else None)
        case ("experts" | "items" as kind, int(index), field, *_):
            entry = draft.items[joined.all_items[index]] if kind == "items" else draft.experts[joined.experts[index]]
            return entry.places.get(str(field), entry.places["id"])
        case ("quantile_levels", int(index)) if draft.panel_levels and draft.panel_levels[index] in draft.levels:
            return draft.levels[draft.panel_levels[index]]
    return next(iter(draft.levels.values()), Place("the files"))


def _describe(joined: Joined, detail: ErrorDetails) -> str:
    """A place in a file does not name the field, as a pointer does."""
    cause = plain_cause(detail)
    field = next((part for part in reversed(detail["loc"]) if isinstance(part, str)), None)
    cause = cause if detail["type"] in {"inconsistent", "value_error"} else f"{field}: {cause}"
    match detail["loc"]:
        case ("experts", int(index), "assessments", item, *_) if not cause.startswith("expert "):
            return f"expert {joined.experts[index]}, item {item}: {cause}"
    return cause
