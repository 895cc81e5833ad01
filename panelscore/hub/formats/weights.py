"""A weights table in hubEnsembles' format (`model_id`, `weight`, perhaps task ids), or a list of members.

A list has no `weight`. Its members all have the weight 1, but for those whose `designated_model` is false.
"""

import math
from typing import Any

from panelscore.hub import columns
from panelscore.hub.columns import FAULT, LINE, MODEL
from panelscore.hub.formats.folder import open_source
from panelscore.hub.formats.open_tables import read_text
from panelscore.hub.models.options import GivenWeight
from panelscore.limits import Limits
from panelscore.tables.text import unreadable
from panelscore.wording import shown

_WEIGHT, _DESIGNATED = "weight", "designated_model"
_TRUTH_VALUES = {"true": True, "t": True, "yes": True, "1": True, "false": False, "f": False, "no": False, "0": False}


def read_weights(source: Any, limits: Limits) -> list[GivenWeight]:
    """From a path, a file in memory or a frame."""
    table = open_source("the weights", source, limits)
    own = {name.lower(): name for name in table.columns if name.lower() in {MODEL, _WEIGHT, _DESIGNATED}}
    short = [name for name in table.columns if name.lower() == "model"]  # as in some hubs' weekly lists
    if short and not own.keys() & {MODEL, _WEIGHT}:
        own[MODEL] = short[0]
    table.require(own.get(MODEL, MODEL))
    task_ids = [name for name in table.columns if name not in own.values() and not name.startswith("_")]
    table.require_task_ids(task_ids)
    rows = read_text(table, limits).rename({name: meant for meant, name in own.items()})
    rows = columns.tidied(rows, ids := [*own.keys() - {_WEIGHT}, *task_ids])
    for line, cause in rows.select(LINE, columns.id_fault(rows, ids).alias(FAULT)).drop_nulls().iter_rows():
        raise unreadable(table.name, cause, line)
    if rows.is_empty():
        raise unreadable(table.name, "there are no weights")
    numbers = columns.numbers(rows[_WEIGHT]) if _WEIGHT in own else [1.0] * len(rows)
    weights = []
    for row, weight in zip(rows.iter_rows(named=True), numbers, strict=True):
        if weight is None or not 0 <= weight < math.inf:
            raise unreadable(table.name, f"the weight {shown(row[_WEIGHT] or '')} is not a number from 0 up", row[LINE])
        if row[MODEL] is None:
            raise unreadable(table.name, "the row has no model_id", row[LINE])
        mark = row.get(_DESIGNATED, "true") or ""
        if (designated := _TRUTH_VALUES.get(mark.lower())) is None:
            raise unreadable(table.name, f"{_DESIGNATED} is {shown(mark)}, not true or false", row[LINE])
        weights.append(GivenWeight(weight=weight * designated, **{name: row[name] for name in [MODEL, *task_ids]}))
    return weights
