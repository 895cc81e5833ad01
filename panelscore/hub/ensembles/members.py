"""An ensemble's members: brought to the same levels or thresholds, and named if they should perhaps not be there."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import polars as pl

from panelscore.hub.columns import LEVELS, TASK, VALUES
from panelscore.hub.data.selection import Selection
from panelscore.wording import listing, plural

_WANTED = "_wanted"
_BASELINE = re.compile(r"baseline", re.IGNORECASE)
_ENSEMBLE = re.compile(r"ensemble|^ens\b|^(lop|trained)[_-]", re.IGNORECASE)


@dataclass(frozen=True)
class Aligned:
    """Forecasts in which each task has one set of levels, and those that were cut or dropped for that."""

    forecasts: pl.DataFrame
    cut: pl.DataFrame
    dropped: pl.DataFrame


def align(forecasts: pl.DataFrame, selection: Selection) -> Aligned:
    """A task takes the levels that most of its forecasts have; among equals the fewest, which others may include."""
    if _alike(forecasts, selection):
        return Aligned(forecasts, forecasts.clear(), forecasts.clear())
    ranked = (
        forecasts.group_by(TASK, LEVELS)
        .agg(pl.len(), size=pl.col(VALUES).first().list.len())
        .sort(-pl.col("len").cast(pl.Int64), "size", LEVELS)
    )
    common = ranked.unique(TASK, keep="first").select(TASK, pl.col(LEVELS).alias(_WANTED))
    return _cut(forecasts.join(common, TASK, maintain_order="left"), selection.output_type.separator)


def on_shared_levels(forecasts: pl.DataFrame, selection: Selection) -> tuple[pl.DataFrame, int]:
    """Each task's forecasts on the levels that all of them have, and the number of tasks that lost any.

    A task with no such level is left out. The order of the rows is not kept.
    """
    if _alike(forecasts, selection):
        return forecasts, 0
    sets, between = forecasts.group_by(TASK).agg(pl.col(LEVELS).unique().sort()), selection.output_type.separator
    shared = []
    for texts in sets[LEVELS].to_list():
        first, *others = (text.split(between) for text in texts)
        shared.append(between.join(each for each in first if all(each in other for other in others)))
    table = forecasts.join(sets.select(TASK, pl.Series(_WANTED, shared)), TASK)
    return _cut(table, between).forecasts, int((sets[LEVELS].list.len() > 1).sum())


def _cut(forecasts: pl.DataFrame, separator: str) -> Aligned:
    """Each forecast on its `_WANTED` levels, if it has them."""
    kept, cut, dropped = ([forecasts.clear()] for _ in range(3))
    for (own, wanted), part in forecasts.partition_by(LEVELS, _WANTED, as_dict=True).items():
        ids = set(wanted.split(separator))
        places = [place for place, each in enumerate(own.split(separator)) if each in ids]
        if len(places) < len(ids):
            dropped.append(part)
        else:
            kept.append(part.with_columns(pl.col(VALUES).list.gather(places), pl.lit(wanted).alias(LEVELS)))
            cut += [part] * (own != wanted)
    return Aligned(pl.concat(kept).drop(_WANTED), pl.concat(cut), pl.concat(dropped))


def warn_of_pool(
    selection: Selection, members: Iterable[str], cut: list[str], dropped: list[str], wild: Sequence[str]
) -> None:
    """The last three have the model of each forecast that was cut, was dropped, or had a value set aside."""
    if cut:
        which = f"{plural(len(cut), 'forecast')} of {listing(cut)}"
        selection.warn("extra_levels", f"Only the levels that most models have were taken from {which}.")
    if dropped:
        which = f"{plural(len(dropped), 'forecast')} of {listing(dropped)}"
        selection.warn("missing_levels", f"Left out for lacking levels that most have: {which}.")
    warn_of_members(members, selection)
    if wild:
        commonest = listing(f"{model} ({count:,})" for model, count in Counter(sorted(wild)).most_common())
        which = f"{plural(len(wild), 'forecast')}: {commonest}"
        selection.warn("wild_values", f"Values far from the members' median took no part, in {which}.")


def _alike(forecasts: pl.DataFrame, selection: Selection) -> bool:
    return not selection.output_type.kind.pools or forecasts[LEVELS].n_unique() <= 1


def warn_of_members(members: Iterable[str], selection: Selection) -> None:
    """`members` are the models that have weight."""
    hub, models = selection.hub, sorted(set(members))
    if undesignated := [model for model in models if hub.config.designated.get(model) is False]:
        message = f"Members that model-metadata does not mark as designated: {listing(undesignated, 20)}."
        selection.warn("member_not_designated", f"{message} Set members to designated to leave them out.")
    everyone = set(hub.forecasts.models)
    if own := [model for model in models if model == hub.baseline or _is_hubs_own(model, everyone)]:
        message = f"Members that are named like the hub's own ensemble or baseline: {listing(own, 20)}."
        advice = f"If they are, leave them out with the condition model_id!={','.join(own[:20])}"
        selection.warn("own_model_as_member", f"{message} {advice}")


def _is_hubs_own(model: str, everyone: set[str]) -> bool:
    """Teams submit ensembles too, such as CU-ensemble. The hub's team says "hub", or is the one with the baseline."""
    team, _, name = model.partition("-")
    if _BASELINE.search(model) or not _ENSEMBLE.search(name or team):
        return bool(_BASELINE.search(model))
    hubs_teams = {other.partition("-")[0] for other in everyone if _BASELINE.search(other)}
    return not name or "hub" in model.lower() or team in hubs_teams or (not hubs_teams and name.lower() == "ensemble")
