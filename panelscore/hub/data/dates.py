"""The day that each task is about."""

from datetime import date

import polars as pl

from panelscore.hub.data.selection import Selection
from panelscore.hub.formats.columns import HORIZON, ORIGINS, ROUND, as_dates
from panelscore.hub.messages import bad_option
from panelscore.wording import listing

HOW_TO_DATE = (
    "name the task id that holds that date as date_column, or give horizon_days if it follows from the horizon"
)

_DERIVED = "target_date"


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
        days, offset = options.horizon_days or hub.config.horizon_days, options.date_offset_days
        if self.column or not days or HORIZON not in task_ids:
            cause = f"the tasks are dated by their {self.column}" if self.column else f"there is no task id {HORIZON}"
            if options.horizon_days:
                raise bad_option("horizon_days", cause)
            if offset:
                raise bad_option("date_offset_days", cause if self.column or days else "give horizon_days too")
            return
        origin = next((name for name in ORIGINS if name in task_ids), ROUND)
        if not options.horizon_days:
            shift = f" {'plus' if offset > 0 else 'less'} {abs(offset)}" if offset else ""
            rule = f"a task's date is its {origin} plus {days} x its horizon{shift}"
            selection.warn("date_derived", f"By the time_unit in tasks.json, {rule}, in days.")
        self.tasks = self.tasks.with_columns(_later_day(origin, days, offset).alias(_DERIVED))
        self.task_ids, self.column, self.made_from = [*task_ids, _DERIVED], _DERIVED, {origin, HORIZON}


def _later_day(origin: str, days: int, offset: int) -> pl.Expr:
    start = as_dates(pl.col(origin)).cast(pl.Int32)
    day = start + days * pl.col(HORIZON).cast(pl.Float64, strict=False) + offset
    exists = (day == day.floor()) & day.is_between(pl.lit(date.min).cast(pl.Int32), pl.lit(date.max).cast(pl.Int32))
    return pl.when(exists).then(day).cast(pl.Int32).cast(pl.Date).cast(pl.String)
