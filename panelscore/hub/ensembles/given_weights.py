"""A caller's own weights, in hubEnsembles' format: by model, and perhaps by task ids, output type and level."""

import numpy as np
import polars as pl

from panelscore.hub.columns import LEVEL, LEVELS, LOG_WEIGHT, MODEL, OUTPUT_TYPE, TASK, VALUES
from panelscore.hub.data.row_numbers import row_numbers
from panelscore.hub.data.selection import Selection
from panelscore.hub.data.spelling import respelled
from panelscore.hub.ensembles.combining import combine
from panelscore.hub.messages import bad_option, describe_task
from panelscore.hub.models.options import GivenWeight
from panelscore.hub.models.results import ModelWeight
from panelscore.scoring.arrays import Floats
from panelscore.wording import listing


class GivenWeights:
    """Those of the selection's output type. A column that is empty in all its rows does not confine them."""

    def __init__(self, given: list[GivenWeight], selection: Selection) -> None:
        rows = [{name: v if v is None else str(v) for name, v in row if name != "weight"} for row in given]
        for index, row in enumerate(rows):
            if row.keys() != rows[0].keys():
                raise bad_option(f"weights/{index}", "every row of weights must have the same fields")
        known = [*selection.groupings, OUTPUT_TYPE, LEVEL]
        if unknown := [name for name in rows[0] if name not in {MODEL, *known}]:
            raise bad_option("weights", f"weights can depend on {listing(known, 50)}, but not on {listing(unknown)}")
        table = pl.DataFrame(rows, dict.fromkeys(rows[0], pl.String))
        own = np.flatnonzero([row.get(OUTPUT_TYPE) in (None, selection.output_type.name) for row in rows])
        self.rows = [ModelWeight(**rows[index], weight=given[index].weight) for index in own]
        if OUTPUT_TYPE in table:
            table = table[own].drop(OUTPUT_TYPE)
            table = table.select(each for each in table if each.name == MODEL or each.is_not_null().any())
        self.by_level = LEVEL in table
        if self.by_level and not selection.output_type.has_levels:
            raise bad_option("weights", f"only the weights of quantiles can depend on {LEVEL}")
        table = table.with_columns(
            _levels(each) if each.name == LEVEL else respelled(each, selection.forecasts[each.name]).alias(each.name)
            for each in table
        )
        for index in own[table.is_duplicated().to_numpy()][-1:]:
            raise bad_option(f"weights/{index}", f"{describe_task(rows[index], table.columns)} has two weights")
        self._table, self._selection = table, selection
        with np.errstate(divide="ignore"):
            self._log_weights = np.log([*(row.weight for row in self.rows), 0.0])

    def of(self, forecasts: pl.DataFrame) -> Floats:
        """Each forecast's log weight, or its highest if weights go by level."""
        rows = forecasts.with_row_index("_row")
        rows = _one_level_each(rows) if self.by_level else rows
        found, warn = row_numbers(rows, self._table), self._selection.warn
        if (found < 0).any():
            models = listing(rows[MODEL].filter(found < 0), 20)
            warn("no_weight_given", f"The weights do not cover all forecasts of {models}; the rest take no part.")
        if absent := sorted({row.model_id for row in self.rows if row.weight} - set(forecasts[MODEL].unique())):
            warn("weight_unused", f"There is a weight but no forecast in this round for {listing(absent, 20)}.")
        highest = np.full(len(forecasts), -np.inf)
        np.maximum.at(highest, rows["_row"].to_numpy(), self._log_weights[found])
        return highest

    def combine_by_level(self, members: pl.DataFrame, method: str) -> pl.DataFrame:
        """Each level is combined on its own. The results may then cross, so they are put in order."""
        if method not in ("mean", "median"):
            raise bad_option("method", f"a linear pool mixes whole CDFs, so its weights cannot depend on {LEVEL}")
        rows = _one_level_each(members)
        rows = rows.with_columns(pl.Series(LOG_WEIGHT, self._log_weights[row_numbers(rows, self._table)]))
        parts = combine(rows.filter(pl.col(LOG_WEIGHT).is_finite()), method, self._selection)
        tasks = parts.sort(pl.col(LEVELS).cast(pl.Float64)).group_by(TASK)
        return tasks.agg(pl.col(LEVELS).str.join(" "), pl.col(VALUES).list.first().sort())


def _levels(texts: pl.Series) -> pl.Series:
    return texts.cast(pl.Float64, strict=False).round(9).alias(LEVEL)


def _one_level_each(forecasts: pl.DataFrame) -> pl.DataFrame:
    rows = forecasts.with_columns(pl.col(LEVELS).str.split(" ")).explode(LEVELS, VALUES)
    return rows.with_columns(_levels(rows[LEVELS]), pl.concat_list(VALUES))
