"""The day that each task is about: one of its task ids, or else its origin plus its horizon."""

from datetime import date

import polars as pl

from panelscore.hub.columns import HORIZON, ORIGINS, ROUND, as_dates
from panelscore.hub.data.hub_data import DAYS
from panelscore.hub.data.selection import Selection
from panelscore.hub.messages import bad_option
from panelscore.hub.tasks import Spec
from panelscore.wording import listing, plural

HOW_TO_DATE = (
    "name the task id that holds that date as date_column, or give horizon_days if it follows from the horizon"
)

_DERIVED = "target_date"
_MONTH = "month"


class Dating:
    """Where a selection's tasks have their date.

    Attributes:
        tasks: With the date as one more task id, if it had to be worked out.
        column: None if the tasks have no date.
        truth_columns: What target data may call the date.
        made_from: The task ids from which it was worked out.
    """

    def __init__(self, selection: Selection) -> None:
        hub, options, task_ids = selection.hub, selection.options, selection.task_ids
        if options.date_column is not None and options.date_column not in task_ids:
            raise bad_option("date_column", f"this is not one of the task ids, which are {listing(task_ids, 50)}")
        self.tasks, self.task_ids, self.made_from = selection.tasks, task_ids, set[str]()
        self.truth_columns, self.column = hub.date_names(options), hub.date_column(options)
        days, offset = options.horizon_days, options.date_offset_days
        if self.column or HORIZON not in task_ids:
            cause = f"the tasks are dated by their {self.column}" if self.column else f"there is no task id {HORIZON}"
            if days or offset:
                raise bad_option("horizon_days" if days else "date_offset_days", cause)
            return
        units = _time_units(selection)
        if not (said := units.unique().drop_nulls().sort().to_list()) and not days:
            if offset:
                raise bad_option("date_offset_days", "give horizon_days too")
            return
        origin = next((name for name in ORIGINS if name in task_ids), ROUND)
        if not days:
            shift = f", {'plus' if offset > 0 else 'less'} {plural(abs(offset), 'day')}" if offset else ""
            rule = (
                f"a task's date is its {origin} plus its horizon in {' or '.join(f'{unit}s' for unit in said)}{shift}"
            )
            selection.warn("date_derived", f"By the time_unit of its target in tasks.json, {rule}.")
        elif others := [unit for unit in said if DAYS.get(unit) != days]:
            message = f"horizon_days is {days} for every target, though in tasks.json some step by {listing(others)}."
            selection.warn("time_unit_overruled", f"{message} Without it, each takes its own time_unit.")
        day = _later_day(self.tasks[origin], self.tasks[HORIZON], days or units, offset)
        self.tasks = self.tasks.with_columns(day.alias(_DERIVED))
        self.task_ids, self.column, self.made_from = [*task_ids, _DERIVED], _DERIVED, {origin, HORIZON}


def _time_units(selection: Selection) -> pl.Series:
    """That of each task's target, or else the hub's only one. Null if tasks.json does not tell."""

    def unit_of(spec: Spec) -> str | None:
        alike = (task for task in spec.round.model_tasks if task.task_ids == spec.model_task.task_ids)
        said = {each.time_unit for task in alike for each in task.targets if each.keys == spec.target.keys} - {None}
        return said.pop() if len(said) == 1 else None

    specs, which = selection.hub.config.tasks.assign(selection.tasks, selection.output_type.name)
    units = pl.Series(list(map(unit_of, specs)) or [None], dtype=pl.String).gather(which)
    units = units.fill_null(only) if (only := selection.hub.time_unit) else units
    return units.set(~units.is_in([*DAYS, _MONTH]).fill_null(True), None)


def _later_day(origins: pl.Series, horizons: pl.Series, step: int | pl.Series, offset: int) -> pl.Series:
    """`step` is a number of days, or each task's time unit. Months go by the calendar, and their ends stay ends."""
    start, horizon = as_dates(origins), horizons.cast(pl.Float64, strict=False)
    days = step if isinstance(step, int) else step.replace_strict(DAYS, default=None, return_dtype=pl.Int64)
    day = start.cast(pl.Int32) + horizon * days
    if not isinstance(step, int) and (monthly := step.eq_missing(_MONTH)).any():
        months = horizon.set(~((horizon == horizon.floor()) & (horizon.abs() < 12 * date.max.year)), None)
        moved = start.dt.offset_by(pl.lit(months.cast(pl.Int32).cast(pl.String) + "mo"))
        moved = moved.dt.month_end() if (start.dt.month_end() == start).filter(monthly).all() else moved
        day = moved.cast(pl.Int32).cast(pl.Float64).zip_with(monthly, day)
    day, (first, last) = day + offset, pl.Series([date.min, date.max]).cast(pl.Int32)
    return (
        day.set(~((day == day.floor()) & day.is_between(first, last)), None)
        .cast(pl.Int32)
        .cast(pl.Date)
        .cast(pl.String)
    )
