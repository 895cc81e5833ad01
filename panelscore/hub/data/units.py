"""Models whose forecasts seem to be in another unit than the others', such as a rate among counts."""

from collections.abc import Iterator

import polars as pl

from panelscore.hub.columns import MODEL, ROUND, TASK, VALUES
from panelscore.hub.data.selection import Selection
from panelscore.models.base import Notice
from panelscore.wording import listing

# In three CDC seasons no file was typically 10 times off the others. A percentage for a proportion is 100 times off.
_FACTOR = 20
_OFF = "_off"


def in_other_units(selection: Selection, forecasts: pl.DataFrame) -> pl.DataFrame:
    """Each model, round and target in which the model is far off the models' median, to one side, on most tasks.

    A forecast's size is the mean size of its values. One of 0 is the same in every unit, and says nothing.
    """
    targets, off = selection.hub.target_columns, pl.col(_OFF)
    size = pl.col(VALUES).list.eval(pl.element().abs()).list.mean()
    sizes = forecasts.select(MODEL, TASK, *{ROUND, *targets}, size.log10().alias(_OFF)).filter(off.is_finite())
    # Of two models, each is measured against the other and not against their middle.
    sizes = sizes.filter((count := pl.len().over(TASK)) > 1)
    sizes = sizes.with_columns((off - off.median().over(TASK)) * (1 + (count == 2)))
    return sizes.group_by(MODEL, *{ROUND, *targets}).agg(off.median()).filter(10 ** off.abs() > _FACTOR)


def unit_notices(selection: Selection, forecasts: pl.DataFrame) -> Iterator[Notice]:
    """One for each such model. Probabilities have no unit."""
    if selection.output_type.has_labels:
        return
    far, targets = in_other_units(selection, forecasts), selection.hub.target_columns
    for (model,), own in far.sort(MODEL, ROUND, *targets).partition_by(MODEL, as_dict=True).items():
        factor, side = float(f"{10 ** min(abs(own[_OFF][-1]), 300):.2g}"), "above" if own[_OFF][-1] > 0 else "below"
        what = f" for {listing(own[targets[0]])}" if targets else ""
        message = (
            f"{model} may be in another unit: it is about {factor:,.15g} times {side} the models' median{what} in "
            f"{listing(own[ROUND], 3)}. If it is, leave it out with the condition model_id!={model}"
        )
        yield Notice(code="other_unit", message=message)
