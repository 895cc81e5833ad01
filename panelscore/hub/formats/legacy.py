"""The layout before the hubverse, as Zoltar and the COVID-19 forecast hubs have it.

Its columns `type` and `quantile` are `output_type` and `output_type_id`, and a target such as `2 wk ahead inc death`
holds the horizon.
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta

import polars as pl

from panelscore.hub.columns import AS_OF, FILE, HORIZON, LEVEL, LINE, OBSERVED, OUTPUT_TYPE, TARGET, as_dates
from panelscore.hub.formats import folder
from panelscore.hub.formats.forecasts import Forecasts
from panelscore.hub.formats.open_tables import OpenTable
from panelscore.hub.formats.truth import Truth
from panelscore.hub.rounds import as_day

COLUMNS = {"type": OUTPUT_TYPE, "quantile": LEVEL}
# Only some teams add the name of the location, which must not make their tasks differ from those of the rest.
OWN_COLUMNS = (*COLUMNS, "location_name")
# Some of these hubs have a tasks.json for another challenge, which need not name them.
TASK_IDS = ("forecast_date", TARGET, "target_end_date", "location")
FOLDERS, TRUTH_FOLDER = folder.FOLDERS[1:], "data-truth"

_SCENARIO = "scenario_id"
_TRUTH_NAME = re.compile(r"(?:^|/)truth(?:_\w+)?-(Inc|Cum)\w+ (Death|Case|Hosp)[a-z]+\.csv$")
_STEPS_AHEAD = r"^(-?\d+) (wk|day) ahead (.+)$"


def is_legacy(table: OpenTable) -> bool:
    return set(COLUMNS) <= set(table.columns) and {OUTPUT_TYPE, LEVEL}.isdisjoint(table.columns)


def as_hubverse(rows: pl.DataFrame) -> pl.DataFrame:
    """A `point` is taken as a median, for these hubs score it by its absolute error."""
    kind = pl.col(OUTPUT_TYPE).cast(pl.String)
    return rows.rename(COLUMNS).with_columns(kind.replace(["point", "Point"], "median"))


def with_horizons(forecasts: Forecasts) -> Forecasts:
    """`2 wk ahead inc death` is the target `wk inc death` at horizon 2."""
    table, target = forecasts.table, pl.col(TARGET)
    if HORIZON in table.columns or TARGET not in table.columns or not table[TARGET].str.contains(_STEPS_AHEAD).any():
        return forecasts
    table = table.with_columns(
        target.str.replace(_STEPS_AHEAD, "$2 $3"), target.str.extract(_STEPS_AHEAD).alias(HORIZON)
    )
    submissions = [replace(each, task_ids=(*each.task_ids, HORIZON)) for each in forecasts.submissions]
    return Forecasts(submissions, table, forecasts.flaws)


def without_plain_scenario(forecasts: Forecasts) -> Forecasts:
    """The scenario_id `forecast` is optional, so it must not keep the teams that write it apart from the rest."""
    if _SCENARIO not in forecasts.table:
        return forecasts
    table = forecasts.table.with_columns(pl.col(_SCENARIO).replace("forecast", None))
    others = set(table.drop_nulls(_SCENARIO)[FILE])
    submissions = [
        each if number in others else replace(each, task_ids=tuple(name for name in each.task_ids if name != _SCENARIO))
        for number, each in enumerate(forecasts.submissions)
    ]
    return Forecasts(submissions, table if others else table.drop(_SCENARIO), forecasts.flaws)


def weekly_rounds(day_of: Mapping[str, str]) -> dict[str, str] | None:
    """The round of each file, if teams name theirs by the day on which they sent it, mostly Sunday or Monday.

    A round is the Monday on which it was due. None if the dates in the names are rounds as they stand.
    """
    days = {name: day for name, text in day_of.items() if (day := as_day(text)) and day.year < 9999}
    mondays = {name: day + timedelta(-day.weekday() % 7) for name, day in days.items()}
    punctual = sum((mondays[name] - day).days <= 1 for name, day in days.items())
    if len(days) < len(day_of) or 2 * punctual <= len(days) or len(set(mondays.values())) == len(set(days.values())):
        return None
    return {name: str(day) for name, day in mondays.items()}


def in_rounds(forecasts: Forecasts, round_of: Mapping[str, str]) -> Forecasts:
    """With each file's `weekly_rounds` as its round and forecast_date. A horizon in days then counts from that."""
    submissions = [replace(each, round_id=round_of.get(each.name, each.round_id)) for each in forecasts.submissions]
    table = forecasts.table
    if "forecast_date" in table:
        due = pl.Series("forecast_date", [each.round_id for each in submissions], pl.String).gather(table[FILE])
        if {TARGET, HORIZON} <= set(table.columns):
            monday, sent = (as_dates(days) for days in (due, table["forecast_date"]))
            early = (monday - sent).dt.total_days()
            days = (pl.col(HORIZON).cast(pl.Int32, strict=False) - early).cast(pl.String)
            table = table.with_columns(pl.when(pl.col(TARGET).str.starts_with("day ")).then(days).otherwise(HORIZON))
        table = table.with_columns(due)
    return Forecasts(submissions, table, forecasts.flaws)


def truth_files(names: Sequence[str]) -> list[str]:
    """Those with a name such as `truth-Incident Deaths.csv`, nearest the top. Other sources lie further down."""
    named = list(filter(_TRUTH_NAME.search, names))
    top = min((name.count("/") for name in named), default=0)
    return [name for name in named if name.count("/") == top]


def fitting_targets(name: str, targets: Collection[str]) -> list[str]:
    """The targets that the name of a file of truth fits."""
    found = _TRUTH_NAME.search(name)
    return [each for each in targets if found and {word.lower() for word in found.groups()} <= set(each.split())]


def with_targets(truths: Sequence[Truth], targets: Collection[str]) -> Iterator[Truth]:
    """A file that only its name ties to targets, once for each. A week's incidence is the sum of its seven days."""
    named = [TARGET not in truth.table and _TRUTH_NAME.search(truth.name) for truth in truths]
    fitting = [fitting_targets(truth.name, targets) if own else [] for truth, own in zip(truths, named, strict=True)]
    for truth, is_named, own in zip(truths, named, fitting, strict=True):
        if not (is_named and any(fitting)):
            yield truth
        for target in own:
            table = _by_week(truth.table) if target.startswith("wk inc") else truth.table
            flaws = truth.flaws if target == own[0] else []
            yield replace(truth, table=table.with_columns(pl.lit(target).alias(TARGET)), flaws=flaws)


def _by_week(table: pl.DataFrame) -> pl.DataFrame:
    """Weeks end on Saturday. Data that is not daily stays as it is, and a week that lacks a day is left out."""
    column = next((name for name in ("date", "target_end_date") if name in table), None)
    if column is None or "location" not in table:
        return table
    day = as_dates(pl.col(column))
    if table.select(day.dt.weekday().drop_nulls().n_unique()).item() < 7:
        return table
    saturday = (day + pl.duration(days=(13 - day.dt.weekday()) % 7)).cast(pl.String)
    weeks = table.group_by("location", AS_OF, saturday, maintain_order=True).agg(
        pl.col(LINE).max(), pl.col(OBSERVED).sum(), whole=(day.n_unique() == 7) & (pl.col(OBSERVED).count() == 7)
    )
    return weeks.filter("whole").drop("whole")
