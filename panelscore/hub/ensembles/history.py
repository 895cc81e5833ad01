"""The hub as it could have been known at a round. Nothing else feeds a scheme."""

from datetime import date, timedelta
from functools import cached_property

import numpy as np
import polars as pl

from panelscore.hub.data.observations import Observations
from panelscore.hub.data.selection import Selection
from panelscore.hub.evaluation.scores import Scorer
from panelscore.hub.formats.columns import ROUND, TASK
from panelscore.hub.messages import bad_option
from panelscore.hub.rounds import as_day, earlier_rounds
from panelscore.scoring.arrays import Floats


def last_known_day(round_id: str, lag_days: int, as_of: date | None = None) -> date:
    """The last day whose target data a round may use: its date less `lag_days`, or `as_of` if that is no later.

    Examples
    --------
    >>> last_known_day("2025-01-25", 3)
    datetime.date(2025, 1, 22)
    """
    day = as_day(round_id)
    if day is None:
        if as_of is None:
            raise bad_option("as_of", f"the round {round_id} is not a date, so say by which day the truth was known")
        return as_of
    due = day - timedelta(min(lag_days, day.toordinal() - 1))
    if as_of is not None and as_of > due:
        raise bad_option("as_of", f"the round {round_id} could know only the truth that was out by {due}")
    return as_of or due


class History:
    """The members' forecasts, round by round, and what each round knew of the truth."""

    def __init__(self, selection: Selection, lag_days: int, latest_day: date | None = None) -> None:
        """No round sees past `latest_day`, and it stands in for the deadline of a round that is not a date."""
        self.selection, self._lag_days, self._latest_day = selection, lag_days, latest_day
        self._measured: dict[str, tuple[Floats, Floats]] = {}
        self._last: tuple[str, Floats] | None = None

    @cached_property
    def observations(self) -> Observations:
        return Observations(self.selection)

    def forecasts(self, round_id: str) -> pl.DataFrame:
        return self.selection.forecasts[self._rows.get(round_id, [])]

    def observed(self, round_id: str) -> Floats:
        """For each task of an earlier round, the observation that was out by this round's deadline. Else NaN."""
        if self._last is None or self._last[0] != round_id:
            day = last_known_day(round_id, self._lag_days, None if as_day(round_id) else self._latest_day)
            day = min(day, self._latest_day or day)
            earlier = self.selection.round_of_task < len(earlier_rounds(self.selection.hub.rounds, round_id))
            self._last = round_id, self.observations.on(day, earlier)
            self.observations.warn_of_foresight(day, ~np.isnan(self._last[1]))
        return self._last[1]

    def measured(self, round_id: str, measure: str) -> Floats:
        """What the `Scorer`'s method of that name gives. It is asked again only where an observation has changed."""
        observed, task = self.observed(round_id), self.selection.forecasts[TASK].to_numpy()
        seen, values = self._measured.get(measure) or (np.full(len(observed), np.nan), np.full(len(task), np.nan))
        changed = (~np.isnan(observed) & (observed != seen))[task]
        if changed.any():
            # A task belongs to one round, so the range behind a PIT holds only that round's forecasts.
            forecasts = self.selection.forecasts.filter(changed)
            values[changed] = getattr(Scorer(self.selection, forecasts, observed), measure)()
        self._measured[measure] = observed, values
        return values

    @cached_property
    def _rows(self) -> dict[str, pl.Series]:
        rounds = self.selection.forecasts.select(ROUND).with_row_index().group_by(ROUND).agg("index")
        return dict(zip(rounds[ROUND], rounds["index"], strict=True))
