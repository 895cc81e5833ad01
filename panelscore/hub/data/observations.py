"""Each task's observation as it stood on any day.

For one observation, the newest version that was out by the day counts. Data with no versions is older than any
version, and counts from the day after the one that it is about.
"""

from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from panelscore.hub.columns import AS_OF, FILE, OBSERVED, TASK, as_dates
from panelscore.hub.data.flaws import flaw_notices, refuse_flaws
from panelscore.hub.data.selection import Selection
from panelscore.hub.data.truth_matching import HOW_TO_DATE, KEY, TruthMatch
from panelscore.hub.messages import bad_option, describe_task
from panelscore.scoring.arrays import Bools, Floats
from panelscore.wording import number, plural

_SOURCE = "_source"
_NOTHING = "No forecast has an observation to be scored against"


class Observations:
    """Tasks are those of the selection.

    Attributes:
        date_column: The task id that holds a task's date, or what the date is called if it was worked out.
    """

    def __init__(self, selection: Selection) -> None:
        if not selection.truths:
            raise selection.nothing_left(_no_truth(selection), "no_truth")
        self._selection, self._options, self._match = selection, selection.options, TruthMatch(selection)
        self._tasks, self.date_column = self._match.dating.tasks, self._match.dating.column
        if self._options.strict:
            refuse_flaws(self._match.conflicts)
        selection.warnings.extend(flaw_notices(self._match.conflicts))
        self._sources = self._match.sources
        versions = [source.rows.with_columns(pl.lit(n).alias(_SOURCE)) for n, source in enumerate(self._sources)]
        self._versions = pl.concat(versions).sort(AS_OF, FILE)
        self._said: set[str] = set()

    @cached_property
    def dates(self) -> pl.Series | None:
        """Each task's date, which is null if it is not written as one. None if the tasks have no date."""
        return as_dates(self._tasks[self.date_column]) if self.date_column else None

    def scorable(self, day: date | None) -> tuple[Floats, pl.DataFrame]:
        """Each task's observation `on` the day, and the forecasts that have one. Warnings tell of the others."""
        selection, observed = self._selection, self.on(day)
        if self._match.is_empty:
            detail = f"{_NOTHING}: none matches a row of the target data. {self._match.why_nothing_matches()}"
            raise selection.nothing_left(detail, "no_truth", self._match.proposals())
        self.warn_of_missing(observed, selection.forecasts)
        known = ~np.isnan(observed)[selection.forecasts[TASK].to_numpy()]
        if not known.any():
            when = f" as of {day}" if day else ""
            raise selection.nothing_left(f"{_NOTHING}{when}.", "no_truth")
        forecasts = selection.forecasts if known.all() else selection.forecasts.filter(known)
        selection.warn_of_absent_models(forecasts)
        return observed, forecasts

    def newest_version(self, day: date | None, wanted: Bools | slice = slice(None)) -> date | None:
        """The last `as_of` up to the day, among the rows that observe a task, or a task that is wanted."""
        own = (each.rows[AS_OF].filter(np.isin(each.rows[KEY], each.key_of_task[wanted])) for each in self._sources)
        days = pl.concat(own)
        return (days.filter(days <= day) if day else days).to_frame().max().item()

    def on(self, day: date | None, wanted: Bools | None = None) -> Floats:
        """The observations that were known on a day, or the newest. NaN if there is none, or the task is not wanted."""
        published = self._versions.with_row_index()
        published = published.filter((pl.col(AS_OF) <= day).fill_null(True)) if day else published
        latest = np.full(len(self._tasks), -1)
        for (index,), rows in published.partition_by(_SOURCE, as_dict=True).items():
            key_of_task = self._sources[index].key_of_task
            by_key = np.full(key_of_task.max() + 2, -1)  # the spare last place serves the tasks with no key
            np.maximum.at(by_key, rows[KEY].to_numpy(), rows["index"].to_numpy().astype(np.int64))
            latest = np.maximum(latest, by_key[key_of_task])
        if wanted is not None:
            latest[~wanted] = -1
        observed = np.append(self._versions[OBSERVED].to_numpy(), np.nan)[latest]
        unversioned = np.append(self._versions[AS_OF].is_null().to_numpy(), False)[latest]
        if day and unversioned.any():
            observed[unversioned & ~self._happened_before(day)] = np.nan
        return self._on_scale(observed)

    def warn_of_missing(self, observed: Floats, forecasts: pl.DataFrame) -> None:
        """Name a task of `forecasts` that has no observation, and a value of it that the target data never has."""
        lacking = self._tasks[forecasts[TASK].filter(np.isnan(observed)[forecasts[TASK].to_numpy()])]
        if lacking.is_empty():
            return
        example = describe_task(lacking.row(0, named=True), self._match.dating.task_ids)
        message = f"No observation is known for {plural(len(lacking), 'forecast')}, such as that of {example}."
        if self._match.is_empty and len(self._sources[0].whole):
            message = f"{message} {self._match.why_nothing_matches()}"
        self._selection.warn("no_truth_yet", message + self._match.absent_values(lacking))

    def warn_of_foresight(self, day: date, known: Bools) -> None:
        """Some hubs give a version the date of its last observation, though it came out days later."""
        if self.dates is not None and (early := known & (self.dates >= day).fill_null(False).to_numpy()).any():
            self._warn_once(
                "truth_too_early",
                f"By its as_of, an observation for {self.dates[int(early.argmax())]} was out by {day}, so it counts "
                "towards the weights. If as_of is earlier than the day of publication, that is hindsight: set "
                "lag_days, which is 3 for forecasts that are due on the Wednesday before a Saturday round.",
            )

    def _happened_before(self, day: date) -> Bools:
        if self.dates is None:
            cause = f"the target data has no as_of versions, so it needs the date of each task: {HOW_TO_DATE}"
            raise bad_option("date_column", cause)
        self._warn_once(
            "unversioned_truth",
            f"Target data with no as_of versions is taken to be known from the day after its {self.date_column}, at "
            "its present value. Late reports and revisions were not known then, so the result has some hindsight.",
        )
        return (self.dates < day).fill_null(False).to_numpy()

    def _on_scale(self, observed: Floats) -> Floats:
        if self._options.scale == "log" and (off := (observed < 0) | (observed + self._options.log_offset == 0)).any():
            task = describe_task(self._tasks.row(int(off.argmax()), named=True), self._selection.task_ids)
            message = f"Observations with no logarithm count as missing, such as {number(observed[off][0])} for {task}."
            self._warn_once("observation_refused", message)
            observed[off] = np.nan
        return observed

    def _warn_once(self, code: str, message: str) -> None:
        if code not in self._said:
            self._said.add(code)
            self._selection.warn(code, message)


def _no_truth(selection: Selection) -> str:
    output_type = selection.output_type
    if not selection.hub.truths:
        return "The hub has no target data to score against."
    if not output_type.has_labels:
        return "The target data has no observations, only an oracle's rows for a pmf or a cdf."
    is_older = not all(each.whole for each in selection.hub.forecasts.submissions)
    again = " Release 1.0.0 did not store them: upload the oracle again." if is_older else ""
    return f"The target data has no oracle rows of the output_type {output_type.name}.{again}"
