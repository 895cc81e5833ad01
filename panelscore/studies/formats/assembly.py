"""The last steps of an import: the answers of any format are joined and checked, and become a panel."""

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
from panelscore.studies.formats.answers import Joined, LongTable, Place
from panelscore.studies.formats.draft import Draft
from panelscore.studies.formats.repeats import settle_repeats
from panelscore.studies.models.imports import Imported, ImportFormat
from panelscore.studies.models.panel import Panel
from panelscore.tables.grid import first_rows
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
    is_selected = experts[table.experts] & items[table.items]
    if draft.options.where:
        draft.where.n_answers_left_out += table.count_answers(~is_selected)
        draft.warnings += draft.where.notices(table.count_answers(is_selected))
    levels = quantiles.kept_levels(draft, table, is_selected)
    shape = int(experts.sum()), int(items.sum()), int(levels.sum())
    draft.limit(shape[2] - 1, "quantile levels", "max_levels")
    draft.limit(shape[0] * shape[1] * (shape[2] - 1), "quantiles (experts x items x levels)", "max_quantiles")
    rows = np.flatnonzero(is_selected & levels[table.slots])
    cells = np.zeros(len(rows), np.int64)
    for kept, codes in ((experts, table.experts), (items, table.items), (levels, table.slots)):
        cells *= np.count_nonzero(kept)
        cells += (np.cumsum(kept, dtype=np.int32) - 1)[codes[rows]]
    rows = settle_repeats(draft, table, rows, cells, int(np.prod(shape))).reshape(shape)
    values = np.append(table.values, np.nan)[rows]
    ids = list(compress(draft.experts, experts)), list(compress(draft.items, items))
    *own_levels, _ = compress(table.levels, levels)
    joined = Joined(*ids, own_levels, values[..., :-1], rows[..., :-1], values[..., -1:], table)
    quantiles.check_levels(draft, joined)
    return joined


def finish(draft: Draft, format: ImportFormat, default_name: str | None, joined: Joined | None = None) -> Imported:
    """The validated panel, or a refusal with every fault at its place."""
    joined = joined or join(draft)
    _check_signs(draft, joined)
    draft.check()
    is_falling = quantiles.settle_order(draft, joined)
    if is_falling.any():
        _validated(draft, joined, default_name, is_falling)
    quantiles.stretch_answers(draft, joined)
    joined.keep_levels([draft.is_kept(level) for level in joined.levels])
    panel = _validated(draft, joined, default_name, quantiles.unsound_answers(draft, joined))
    # The other answers are known to be sound. Validating them one by one would take longer than all the reading.
    for expert, answered, values in zip(panel.experts, joined.is_answered(), joined.values, strict=True):
        expert.assessments = dict(zip(compress(joined.items, answered), _lists(values[answered]), strict=True))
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


def _validated(draft: Draft, joined: Joined, default_name: str | None, suspects: Bools) -> Panel:
    """The panel with only the suspect answers, so that the model words what is wrong with them."""
    experts: list[dict[str, Any]] = [{**draft.experts[expert].fields, "assessments": {}} for expert in joined.experts]
    for expert, item in np.argwhere(suspects)[:MAX_FAULTS]:
        experts[expert]["assessments"][joined.items[item]] = _lists(joined.values[expert, [item]])[0]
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
    cause = plain_cause(detail)
    field = next((part for part in reversed(detail["loc"]) if isinstance(part, str)), None)
    return cause if detail["type"] in {"inconsistent", "value_error"} else f"{field}: {cause}"
