"""An ensemble's members: chosen, brought to the same levels, and named if they should perhaps not be there."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

import polars as pl

from panelscore.hub.columns import HORIZON, LEVELS, LOG_WEIGHT, MODEL, ROUND, TASK, VALUES, is_date_name
from panelscore.hub.data.row_numbers import distinct_ids
from panelscore.hub.data.selection import Selection
from panelscore.hub.data.units import unit_notices
from panelscore.hub.ensembles.conforming import accepted_levels, lacking_required, unlisted_tasks
from panelscore.hub.messages import bad_option, describe_task
from panelscore.scoring.arrays import Ints
from panelscore.wording import listing, plural

_WANTED, _COUNT, _SERIES, _STEADY = "_wanted", "_count", "_series", "_steady"
# In two of three rounds of the CDC's hubs some member stops short of the last horizon. In a crowd that hardly shows,
# so there it is named only if it moves the mean by this share, as it does in one round of six.
_CROWD, _MOVE = 7, 0.15
_BASELINE = re.compile(r"baseline", re.IGNORECASE)
_ENSEMBLE = re.compile(r"ensemble|^ens\b|^(lop|trained)[_-]", re.IGNORECASE)


@dataclass(frozen=True)
class Aligned:
    """Forecasts in which each task has one set of levels, and those that were cut or dropped for that."""

    forecasts: pl.DataFrame
    cut: pl.DataFrame
    dropped: pl.DataFrame


def eligible(selection: Selection, rounds: Collection[str], complete: bool, exempt: str | None = None) -> Selection:
    """Without the tasks that the config lacks and, if asked, the files that are not `complete`.

    The warnings tell of these `rounds`. The model `exempt` is no member.
    """
    forecasts, told = selection.forecasts, pl.col(ROUND).is_in(list(rounds))
    if (unlisted := unlisted_tasks(selection)).any():
        lost, forecasts = forecasts.filter(unlisted[forecasts[TASK]]), forecasts.filter(~unlisted[forecasts[TASK]])
        if len(lost := lost.filter(told)):
            which = f"{plural(len(lost), 'forecast')} of {listing(lost[MODEL])}"
            example = describe_task(lost.row(0, named=True), selection.task_ids)
            selection.warn("task_not_in_config", f"Left out, as tasks.json lacks the task: {which}, such as {example}.")
    if complete:
        is_member = pl.col(MODEL).ne_missing(exempt)
        short = _incomplete(forecasts.filter(is_member), selection)
        forecasts = forecasts.join(short, [ROUND, MODEL], "anti", maintain_order="left")
        if len(short := short.filter(told).sort(MODEL, ROUND)):
            which = f"{listing(short[MODEL], 20)}, in {listing(short[ROUND].sort(), 3)}"
            selection.warn("incomplete_members", f"Left out for not being complete: {which}.")
        if forecasts.filter(is_member).is_empty():
            raise selection.nothing_left("No member is complete.", "no_forecasts")
    return replace(selection, forecasts=forecasts)


def _incomplete(forecasts: pl.DataFrame, selection: Selection) -> pl.DataFrame:
    """The round and model of each file that lacks a required task, or with no config one that most models gave."""
    files = forecasts.select(ROUND, MODEL).unique()
    usable = align(forecasts, selection)
    configured = pl.col(ROUND).is_in(list(selection.hub.config.tasks.by_id))
    common = usable.forecasts.filter(~configured, 2 * pl.len().over(TASK) > pl.col(MODEL).n_unique().over(ROUND))
    whole = common.filter(pl.len().over(ROUND, MODEL) == pl.col(TASK).n_unique().over(ROUND))
    short = files.join(common, ROUND, "semi").join(whole, [ROUND, MODEL], "anti")
    lacking = pl.DataFrame(list(lacking_required(selection)), files.schema, orient="row")
    return files.join(pl.concat([short, lacking, usable.dropped.select(ROUND, MODEL)]), [ROUND, MODEL], "semi")


def series_of(selection: Selection) -> Ints:
    """A number for each task. Tasks that differ only in time are one series."""
    in_time = {HORIZON, ROUND, selection.hub.date_column(selection.options)}
    names = [name for name in selection.task_ids if not (name in in_time or is_date_name(name) or "week" in name)]
    return distinct_ids(selection.tasks, names)[1]


def check_members(members: pl.DataFrame, selection: Selection, min_members: int = 1) -> None:
    """Refuse too few, and name what would make a bad ensemble of a round's aligned forecasts with `LOG_WEIGHT`."""
    counted, tasks = members.with_columns(pl.len().over(TASK).alias(_COUNT)), members[TASK].n_unique()
    fewest = counted.filter(pl.col(_COUNT) == pl.col(_COUNT).min()).sort(TASK, MODEL)
    first, where = fewest.row(0, named=True), f"The {selection.output_type.name} ensemble of {members[ROUND][0]}"
    models = listing(fewest[MODEL].filter(fewest[TASK] == first[TASK]))
    if (short := fewest[TASK].n_unique()) < tasks:
        example = describe_task(first, selection.task_ids)
        models = f"{plural(short, 'task')} of {tasks:,}, such as {example} ({models})"
    found = f"has only {plural(first[_COUNT], 'member')}{' on' if short < tasks else ':'} {models}"
    if first[_COUNT] < min_members:
        raise bad_option("min_members", f"{where[0].lower()}{where[1:]} {found}")
    if first[_COUNT] == 1:
        selection.warn("single_member", f"{where} {found}.")
    _warn_of_changes(counted, selection)
    selection.warnings.extend(unit_notices(selection, members))


def _warn_of_changes(members: pl.DataFrame, selection: Selection) -> None:
    """Members that give only a part of a series put a step into it that nobody forecast."""
    members = members.with_columns(pl.Series(_SERIES, series_of(selection)[members[TASK]]))
    members = members.with_columns(
        pl.len().over(_SERIES, MODEL).eq(pl.col(TASK).n_unique().over(_SERIES)).alias(_STEADY)
    )
    weight, value = (pl.col(LOG_WEIGHT) - pl.col(LOG_WEIGHT).max().over(TASK)).exp(), pl.col(VALUES).list.mean()
    mean, steady = (
        (value * each).sum().over(TASK) / each.sum().over(TASK) for each in (weight, weight * pl.col(_STEADY))
    )
    shows = (pl.col(_COUNT) < _CROWD) | ~((mean - steady).abs() <= _MOVE * mean.abs())
    if len(passing := members.filter(~pl.col(_STEADY), shows).sort(TASK, MODEL)):
        example = describe_task(passing.row(0, named=True), selection.task_ids)
        message = (
            f"The members change along {passing[_SERIES].n_unique():,} series, which can make a step that no member "
            f"forecast. {listing(passing[MODEL], 10)} gave only some of a series' tasks, such as {example}."
        )
        selection.warn(
            "members_change", f"{message} The option complete, or a condition on model_id, can leave them out."
        )


def align(forecasts: pl.DataFrame, selection: Selection) -> Aligned:
    """A task takes the levels that most of its forecasts have; among equals the fewest, which others may include.

    Levels that the config accepts go before any that it does not.
    """
    if _alike(forecasts, selection):
        return Aligned(forecasts, forecasts.clear(), forecasts.clear())
    sets = forecasts.group_by(TASK, LEVELS).agg(pl.len(), size=pl.col(VALUES).first().list.len())
    ranked = sets.with_columns(accepted=accepted_levels(sets, selection)).sort(
        "accepted", "len", "size", LEVELS, descending=[True, True, False, False]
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
        selection.warn(
            "wild_values", f"Values far from the members' median took no part in the trimmed mean, in {which}."
        )


def _alike(forecasts: pl.DataFrame, selection: Selection) -> bool:
    return not selection.output_type.kind.pools or forecasts[LEVELS].n_unique() <= 1


def warn_of_members(members: Iterable[str], selection: Selection) -> None:
    """`members` are the models that have weight."""
    hub, models = selection.hub, sorted(set(members))
    if undesignated := [model for model in models if hub.config.designated.get(model) is False]:
        message = f"Members that model-metadata does not mark as designated: {listing(undesignated, 20)}."
        selection.warn("member_not_designated", f"{message} Set members to designated to leave them out.")
    if own := [model for model in own_models(hub.forecasts.models, hub.baseline) if model in models]:
        message = f"Members that are named like the hub's own ensemble or baseline: {listing(own, 20)}."
        advice = f"If they are, leave them out with the condition model_id!={','.join(own[:20])}"
        selection.warn("own_model_as_member", f"{message} {advice}")


def own_models(models: Iterable[str], baseline: str | None) -> list[str]:
    """Those of all a hub's models that seem to be its own, and so should be no members."""
    everyone = set(models)
    return sorted(model for model in everyone if model == baseline or _is_hubs_own(model, everyone))


def _is_hubs_own(model: str, everyone: set[str]) -> bool:
    """Teams submit ensembles too, such as CU-ensemble. The hub's team says "hub", or is the one with the baseline."""
    team, _, name = model.partition("-")
    if _BASELINE.search(model) or not _ENSEMBLE.search(name or team):
        return bool(_BASELINE.search(model))
    hubs_teams = {other.partition("-")[0] for other in everyone if _BASELINE.search(other)}
    return not name or "hub" in model.lower() or team in hubs_teams or (not hubs_teams and name.lower() == "ensemble")
