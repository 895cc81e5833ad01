"""Compositional targets, such as the share of each variant, whose target data holds counts."""

import polars as pl

from panelscore.errors import InvalidInputError
from panelscore.hub.data.selection import Selection
from panelscore.hub.formats.columns import HORIZON, OBSERVED, ROUND, is_date_name
from panelscore.hub.messages import printed
from panelscore.wording import listing

_TOTAL, _PARTS = "_total", "_parts"


def as_shares(rows: pl.DataFrame, columns: list[str], version: list[str], selection: Selection) -> pl.DataFrame:
    """Each count over the total of its place, day and `version`. `columns` are the task ids of the rows."""
    targets = [each.keys for each in selection.hub.config.targets if each.compositional]
    if not targets or selection.output_type.has_labels:
        return rows
    is_share = pl.any_horizontal(
        pl.all_horizontal(True, *(pl.col(key).eq_missing(name) for key, name in keys.items() if key in columns))
        for keys in targets
    )
    counts = rows.filter(is_share)
    if not (counts[OBSERVED] > 1).any():
        return rows
    part = _part(columns, selection)
    whole = [name for name in columns if name != part]
    totals = (
        counts.unique([*columns, *version, OBSERVED])
        .with_columns(pl.col(part).n_unique().over(whole or pl.lit(0)).alias(_PARTS))
        .group_by(*whole, *version)
        # A version that lacks a part, or has one twice, does not tell the total.
        .agg(
            pl.when((pl.len() == pl.first(_PARTS)) & (pl.len() == pl.count(OBSERVED)))
            .then(pl.sum(OBSERVED))
            .alias(_TOTAL)
        )
    )
    message = (
        f"By tasks.json the forecasts are shares, and the target data has counts. Each count was divided by the total "
        f"over every {printed(part)}, and a total of 0 is no observation. A share of few cases is noisy, so coverage "
        "and statistical accuracy are too low for a forecast of the underlying share."
    )
    selection.warn("truth_as_shares", message)
    rows = rows.join(totals, [*whole, *version], "left", nulls_equal=True, maintain_order="left")
    share = pl.when(pl.col(_TOTAL) > 0).then(pl.col(OBSERVED) / pl.col(_TOTAL))
    return rows.with_columns(pl.when(is_share).then(share).otherwise(OBSERVED).alias(OBSERVED)).drop(_TOTAL)


def _part(columns: list[str], selection: Selection) -> str:
    """The task id over which the shares sum to 1."""
    others = {"location", HORIZON, ROUND, *selection.target_columns}
    found = [name for name in columns if name not in others and not is_date_name(name)]
    if len(found) != 1:
        detail = (
            "By tasks.json the forecasts are shares, but the target data has counts, and it is not clear over which of "
            f"{listing(columns, 50)} they sum. Give target data that holds the shares."
        )
        raise InvalidInputError(detail, code="ambiguous_truth")
    return found[0]
