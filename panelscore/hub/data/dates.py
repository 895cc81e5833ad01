"""The day that each task is about."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from panelscore.hub.data.hub_data import HubData
from panelscore.hub.formats.columns import HORIZON, ORIGINS, ROUND, as_dates
from panelscore.hub.messages import bad_option
from panelscore.hub.models.options import ReadingOptions
from panelscore.models.base import Notice
from panelscore.wording import listing

HOW_TO_DATE = (
    "name the task id that holds that date as date_column, or give horizon_days if it follows from the horizon"
)

_DATE_COLUMNS = ("target_end_date", "target_date", "date")
_OLDER_NAMES = ("truth_date", "time_idx")
_DERIVED = "target_date"


@dataclass(frozen=True)
class Dating:
    """Where the tasks have their date.

    Attributes:
        tasks: With the date as one more task id, if it had to be worked out.
        column: None if the tasks have no date.
        truth_columns: What target data may call the date.
        made_from: The task ids from which it was worked out.
    """

    tasks: pl.DataFrame
    task_ids: list[str]
    column: str | None
    truth_columns: list[str]
    made_from: tuple[str, ...] = ()


def date_column_of(hub: HubData, task_ids: list[str], options: ReadingOptions) -> str | None:
    return next((name for name in _date_names(hub, options) if name in task_ids), None)


def date_tasks(
    tasks: pl.DataFrame, task_ids: list[str], hub: HubData, options: ReadingOptions, warnings: list[Notice]
) -> Dating:
    if options.date_column is not None and options.date_column not in task_ids:
        raise bad_option("date_column", f"this is not one of the task ids, which are {listing(task_ids, 50)}")
    names, column = _date_names(hub, options), date_column_of(hub, task_ids, options)
    days, offset = options.horizon_days or hub.config.horizon_days, options.date_offset_days
    if column or not days or HORIZON not in task_ids:
        cause = f"the tasks are dated by their {column}" if column else f"there is no task id {HORIZON}"
        if options.horizon_days:
            raise bad_option("horizon_days", cause)
        if offset:
            raise bad_option("date_offset_days", cause if column or days else "give horizon_days too")
        return Dating(tasks, task_ids, column, names)

    origin = next((name for name in ORIGINS if name in task_ids), ROUND)
    if not options.horizon_days:
        shift = f" {'plus' if offset > 0 else 'less'} {abs(offset)}" if offset else ""
        message = (
            f"By the time_unit in tasks.json, a task's date is its {origin} plus {days} x its horizon{shift}, in days."
        )
        warnings.append(Notice(code="date_derived", message=message))
    tasks = tasks.with_columns(_later_day(origin, days, offset).alias(_DERIVED))
    return Dating(tasks, [*task_ids, _DERIVED], _DERIVED, names, (origin, HORIZON))


def _date_names(hub: HubData, options: ReadingOptions) -> list[str]:
    # An origin comes before the day that is forecast, so as the date it would let weights see ahead.
    configured = None if hub.config.date_column in ORIGINS else hub.config.date_column
    return [name for name in (options.date_column, *_DATE_COLUMNS, configured, *_OLDER_NAMES) if name]


def _later_day(origin: str, days: int, offset: int) -> pl.Expr:
    start = as_dates(pl.col(origin)).cast(pl.Int32)
    day = start + days * pl.col(HORIZON).cast(pl.Float64, strict=False) + offset
    exists = (day == day.floor()) & day.is_between(pl.lit(date.min).cast(pl.Int32), pl.lit(date.max).cast(pl.Int32))
    return pl.when(exists).then(day).cast(pl.Int32).cast(pl.Date).cast(pl.String)
