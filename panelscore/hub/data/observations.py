"""Each task's observation as it stood on any day.

For one observation, the newest version that was out by the day counts. Data with no versions is older than any
version, and counts from the day after the one that it is about. Where there is an oracle, it has the last word: a time
series gives the earlier versions of an observation only if its newest agrees with the oracle.
"""

from dataclasses import replace
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from panelscore.errors import InvalidInputError
from panelscore.hub.columns import AS_OF, FILE, LEVELS, OBSERVED, ORDERED, TAKEN, TASK, as_dates
from panelscore.hub.data.dating import HOW_TO_DATE
from panelscore.hub.data.flaws import flaw_notices, refuse_flaws
from panelscore.hub.data.row_numbers import distinct_ids
from panelscore.hub.data.selection import Selection
from panelscore.hub.data.truth_matching import KEY, TruthMatch
from panelscore.hub.messages import bad_option, describe_task
from panelscore.scoring.arrays import Bools, Floats, Ints
from panelscore.wording import listing, number, plural

_SOURCE = "_source"
_NOTHING = "No forecast has an observation to be scored against"
# Values that agree may still have been through 32 bits.
_AGREEMENT = 1e-6


class _Versions:
    """Some of the target data, matched with the tasks. Its `rows` end with a blank one, which is number -1."""

    def __init__(self, selection: Selection) -> None:
        self.match = TruthMatch(selection)
        rows = [source.rows.with_columns(pl.lit(n).alias(_SOURCE)) for n, source in enumerate(self.match.sources)]
        self._published = pl.concat(rows).sort(AS_OF, FILE).with_row_index()
        self.rows = pl.concat([self._published, self._published.clear(1)])
        self.values: Floats = self.rows[OBSERVED].to_numpy()

    def latest(self, day: date | None = None) -> Ints:
        """For each task, the number of its newest row, or of the newest that was out by a day."""
        published = self._published.filter((pl.col(AS_OF) <= day).fill_null(True)) if day else self._published
        latest = np.full(len(self.match.dating.tasks), -1)
        for (index,), rows in published.partition_by(_SOURCE, as_dict=True).items():
            key_of_task = self.match.sources[index].key_of_task
            by_key = np.full(key_of_task.max() + 2, -1)  # the spare last place serves the tasks with no key
            np.maximum.at(by_key, rows[KEY].to_numpy(), rows["index"].to_numpy().astype(np.int64))
            latest = np.maximum(latest, by_key[key_of_task])
        return latest

    def days(self, wanted: Bools) -> pl.Series:
        """The `as_of` of the rows that observe the tasks that are wanted."""
        own = (each.rows.filter(np.isin(each.rows[KEY], each.key_of_task[wanted])) for each in self.match.sources)
        return pl.concat(own).select(pl.coalesce(AS_OF, TAKEN)).to_series()

    @cached_property
    def last_date(self) -> date | None:
        """The last day that any row is about."""
        column = self.match.dating.column
        dates = [source.whole[column].unique() for source in self.match.sources if column and column in source.columns]
        return as_dates(pl.concat(dates)).to_frame().max().item() if dates else None


class Observations:
    """Tasks are those of the selection.

    Attributes:
        date_column: The task id that holds a task's date, or what the date is called if it was worked out.
        conflicts: The flaws of observations that have two values.
    """

    def __init__(self, selection: Selection) -> None:
        if not selection.truths:
            raise selection.nothing_left(_no_truth(selection), "no_truth")
        self._selection, self._options, self._said = selection, selection.options, set[str]()
        oracle = [truth for truth in selection.truths if truth.is_oracle and len(truth.table)]
        self._final = _Versions(replace(selection, truths=oracle or selection.truths))
        self._match = self._final.match
        self._tasks, self.date_column = self._match.dating.tasks, self._match.dating.column
        # The tasks whose past the series tells, and those of which it tells all.
        self._agreed, self._added = np.zeros((2, len(self._tasks)), dtype=bool)
        self._series = self._compared_series() if oracle else None
        self.conflicts = [*self._match.conflicts, *(self._series.match.conflicts if self._series else ())]
        if self._options.strict:
            refuse_flaws(self.conflicts)
        selection.warnings.extend(flaw_notices(self.conflicts))

    @property
    def mismatch(self) -> str | None:
        """Why no task matches a row of the target data, if none does."""
        is_unmatched = self._match.is_empty and len(self._match.sources[0].whole) and not self._added.any()
        return self._match.why_nothing_matches() if is_unmatched else None

    @cached_property
    def dates(self) -> pl.Series | None:
        """Each task's date, which is null if it is not written as one. None if the tasks have no date."""
        return as_dates(self._tasks[self.date_column]) if self.date_column else None

    def scorable(self, day: date | None) -> tuple[Floats, pl.DataFrame]:
        """Each task's observation `on` the day, and the forecasts that have one. Warnings tell of the others."""
        selection, observed = self._selection, self.on(day)
        if self.mismatch:
            detail = f"{_NOTHING}: none matches a row of the target data. {self.mismatch}"
            raise selection.nothing_left(detail, "no_truth", self._match.proposals())
        self.warn_of_missing(observed, selection.forecasts)
        known = ~np.isnan(observed)[selection.forecasts[TASK].to_numpy()]
        if not known.any():
            when = f" as of {day}" if day else ""
            raise selection.nothing_left(f"{_NOTHING}{when}.", "no_truth")
        forecasts = selection.forecasts if known.all() else selection.forecasts.filter(known)
        selection.warn_of_absent_models(forecasts)
        return observed, forecasts

    def newest_version(self, day: date | None, wanted: Bools | None = None) -> date | None:
        """The last `as_of` up to the day, among the rows that observe a task, or a task that is wanted."""
        days = pl.concat(versions.days(own) for versions, own in self._sources(day, wanted))
        return (days.filter(days <= day) if day else days).to_frame().max().item()

    def on(self, day: date | None, wanted: Bools | None = None) -> Floats:
        """The observations that were known on a day, or the newest. NaN if there is none, or the task is not wanted."""
        observed = np.full(len(self._tasks), np.nan)
        for versions, own in self._sources(day, wanted):
            latest = np.where(own, versions.latest(day), -1)
            if day and (unversioned := (latest >= 0) & versions.rows[AS_OF].is_null().to_numpy()[latest]).any():
                latest[unversioned & ~self._happened_before(day, versions, latest)] = -1
            observed[own] = versions.values[latest[own]]
        is_category = self._selection.output_type.has_categories
        return self._among_categories(observed) if is_category else self._on_scale(observed)

    def warn_of_missing(self, observed: Floats, forecasts: pl.DataFrame) -> None:
        """Name a task of `forecasts` that has no observation, and a value of it that the target data never has."""
        lacking = self._tasks[forecasts[TASK].filter(np.isnan(observed)[forecasts[TASK].to_numpy()])]
        if lacking.is_empty():
            return
        example = describe_task(lacking.row(0, named=True), self._match.dating.task_ids)
        message = f"No observation is known for {plural(len(lacking), 'forecast')}, such as that of {example}."
        if self.mismatch:
            message = f"{message} {self.mismatch}"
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

    def _sources(self, day: date | None, wanted: Bools | None) -> list[tuple[_Versions, Bools]]:
        """The target data, each with the tasks for which it counts."""
        wanted = np.ones(len(self._tasks), dtype=bool) if wanted is None else wanted
        if not self._series:
            return [(self._final, wanted)]
        told = self._added | self._agreed if day else self._added
        return [(self._final, wanted & ~told), (self._series, wanted & told)]

    def _compared_series(self) -> _Versions | None:
        """The target data beside the oracle. What is not the hub's time series also adds to it, unless it is raw."""
        selection = self._selection
        if not (truths := [truth for truth in selection.truths if not truth.is_oracle and len(truth.table)]):
            return None
        names = listing(truth.name for truth in truths)
        try:
            series = _Versions(replace(selection, truths=truths, warnings=[]))
        except InvalidInputError as error:
            cause = error.faults[0].message if error.faults else error.detail.removesuffix(".")
            selection.warn("truth_differs", f"Only the oracle is used, since {names} does not fit: {cause}.")
            return None
        in_oracle, in_series = self._final.latest(), series.latest()
        final, newest = self._final.values[in_oracle], series.values[in_series]
        agrees = np.isclose(newest, final, rtol=_AGREEMENT, atol=0)
        differs = ~agrees & ~np.isnan(newest) & ~np.isnan(final)
        # Raw counts and the rates that are made from them agree where both are 0.
        target = distinct_ids(self._tasks, selection.hub.target_columns)[1]
        is_raw = (np.bincount(target, differs) > np.bincount(target, agrees & (final != 0)))[target]
        self._agreed = agrees & ~(is_raw & (final == 0))
        lacking, files = (in_oracle < 0) & ~np.isnan(newest), series.rows[FILE].fill_null(0).to_numpy()[in_series]
        self._added = lacking & ~is_raw & np.array([truth.role != "time_series" for truth in truths])[files]
        if differs.any():
            first = int(differs.argmax())
            message = (
                f"The newest version of {names} differs from the oracle on {plural(int(differs.sum()), 'task')}, such "
                f"as {self._described(first)}: {number(newest[first])} against {number(final[first])}. For these only "
                "the oracle is used."
            )
            selection.warn("truth_differs", message)
        if (unused := lacking & ~self._added).any():
            message = (
                f"{names} has observations for {plural(int(unused.sum()), 'task')} that the oracle lacks, such as "
                f"{self._described(int(unused.argmax()))}. Scores are against the oracle, so these count as missing."
            )
            selection.warn("not_in_oracle", message)
        return series

    def _happened_before(self, day: date, versions: _Versions, latest: Ints) -> Bools:
        """A task with no date, such as a season's peak, counts from the `as_of` of its oracle, or after all others."""
        taken = versions.rows[TAKEN]
        if self.dates is None and not (taken.count() or self._series):
            cause = f"the target data has no as_of versions, so it needs the date of each task: {HOW_TO_DATE}"
            raise bad_option("date_column", cause)
        since = f"the day after its {self.date_column}" if self.date_column else "the as_of of its oracle"
        self._warn_once(
            "unversioned_truth",
            f"Target data with no as_of versions is taken to be known from {since}, at its present value. Late "
            "reports and revisions were not known then, so the result has some hindsight.",
        )
        known = (taken <= day).fill_null(bool(versions.last_date and versions.last_date < day)).gather(latest)
        return (known if self.dates is None else (self.dates < day).fill_null(known)).to_numpy()

    def _described(self, task: int) -> str:
        return describe_task(self._tasks.row(int(task), named=True), self._selection.task_ids)

    def _among_categories(self, observed: Floats) -> Floats:
        """A category that a task's forecasts lack has the probability 0, but no place in their order."""
        for text, ordered, tasks in self._tasks_by_categories:
            strangers = tasks[~np.isin(observed[tasks], self._selection.levels(text)) & ~np.isnan(observed[tasks])]
            if len(strangers):
                message = (
                    f"The oracle has categories that the forecasts lack, such as "
                    f"{self._selection.places.spelled(observed[strangers[0]])} for {self._described(strangers[0])}. "
                    f"{'They count as missing' if ordered else 'Their probability is 0'}."
                )
                self._warn_once("category_unknown", message)
            observed[strangers if ordered else []] = np.nan
        return observed

    @cached_property
    def _tasks_by_categories(self) -> list[tuple[str, bool, Ints]]:
        groups = self._selection.forecasts.group_by(LEVELS, ORDERED, maintain_order=True).agg(TASK)
        return [(text, ordered, np.unique(tasks)) for text, ordered, tasks in groups.iter_rows()]

    def _on_scale(self, observed: Floats) -> Floats:
        if self._options.scale == "log" and (off := (observed < 0) | (observed + self._options.log_offset == 0)).any():
            task = self._described(int(off.argmax()))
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
