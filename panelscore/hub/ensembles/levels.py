"""Forecasts of one task brought to the same levels, or for a cdf the same thresholds."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from panelscore.hub.data.selection import TASK, Selection
from panelscore.hub.formats.columns import LEVELS, MODEL, VALUES
from panelscore.wording import listing, plural

_WANTED = "_wanted"


@dataclass(frozen=True)
class Aligned:
    """Forecasts in which each task has one set of levels, and `TASK` and `MODEL` of those that were cut or dropped."""

    forecasts: pl.DataFrame
    cut: pl.DataFrame
    dropped: pl.DataFrame


def align(forecasts: pl.DataFrame, selection: Selection) -> Aligned:
    """A task takes the levels that most of its forecasts have; among equals the fewest, which others may include."""
    nobody = forecasts.select(TASK, MODEL).clear()
    if _alike(forecasts, selection):
        return Aligned(forecasts, nobody, nobody)
    ranked = (
        forecasts.group_by(TASK, LEVELS)
        .agg(pl.len(), size=pl.col(VALUES).first().list.len())
        .sort(-pl.col("len").cast(pl.Int64), "size", LEVELS)
    )
    common = ranked.unique(TASK, keep="first").select(TASK, pl.col(LEVELS).alias(_WANTED))
    pairs = forecasts.join(common, TASK, maintain_order="left").partition_by(LEVELS, _WANTED, as_dict=True)
    parts, cut, dropped = [], [nobody], [nobody]
    for (own, wanted), part in pairs.items():
        if not set(_ids(wanted, selection)) <= set(_ids(own, selection)):
            dropped.append(part.select(TASK, MODEL))
            continue
        cut += [part.select(TASK, MODEL)] if own != wanted else []
        parts.append(_cut_to(part, _ids(wanted, selection), selection))
    return Aligned(pl.concat(parts).drop(_WANTED), pl.concat(cut), pl.concat(dropped))


def on_shared_levels(forecasts: pl.DataFrame, selection: Selection) -> tuple[pl.DataFrame, int]:
    """Each task's forecasts on the levels that all of them have, and the number of tasks that lost any.

    A task with no such level is left out. The order of the rows is not kept.
    """
    if _alike(forecasts, selection):
        return forecasts, 0
    sets = forecasts.join(forecasts.group_by(TASK).agg(pl.col(LEVELS).unique().sort().alias(_WANTED)), TASK)
    parts = [forecasts.clear()]
    for part in sets.partition_by(LEVELS, _WANTED):
        own, others = part[LEVELS][0], [set(_ids(each, selection)) for each in part[_WANTED][0]]
        if shared := [label for label in _ids(own, selection) if all(label in other for other in others)]:
            parts.append(_cut_to(part, shared, selection).drop(_WANTED))
    return pl.concat(parts), sets.filter(pl.col(_WANTED).list.len() > 1)[TASK].n_unique()


def warn_of_levels(cut: list[str], dropped: list[str], selection: Selection) -> None:
    """The lists have the model of each forecast."""
    if cut:
        message = (
            f"Only the levels that most models have were taken from {plural(len(cut), 'forecast')} of {listing(cut)}."
        )
        selection.warn("extra_levels", message)
    if dropped:
        message = (
            f"Left out for lacking levels that most have: {plural(len(dropped), 'forecast')} of {listing(dropped)}."
        )
        selection.warn("missing_levels", message)


def _alike(forecasts: pl.DataFrame, selection: Selection) -> bool:
    return not selection.output_type.kind.pools or forecasts[LEVELS].n_unique() <= 1


def _ids(levels: str, selection: Selection) -> list[str]:
    return levels.split(selection.output_type.separator)


def _cut_to(forecasts: pl.DataFrame, wanted: Sequence[str], selection: Selection) -> pl.DataFrame:
    """The forecasts have the same levels, of which these are wanted."""
    places = [place for place, each in enumerate(_ids(forecasts[LEVELS][0], selection)) if each in wanted]
    text = selection.output_type.separator.join(wanted)
    return forecasts.with_columns(pl.col(VALUES).list.gather(places), pl.lit(text).alias(LEVELS))
