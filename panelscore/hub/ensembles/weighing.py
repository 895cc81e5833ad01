"""A scheme at work on a hub: what was known at each round laid out as its arrays, and its answers as tables."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date, timedelta
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from panelscore.hub.columns import MODEL, ROUND, TASK
from panelscore.hub.data.observations import Observations
from panelscore.hub.data.row_numbers import distinct_ids, finite_or_null, row_numbers
from panelscore.hub.data.selection import Selection
from panelscore.hub.data.units import in_other_units
from panelscore.hub.ensembles.combining import as_forecasts, combine, side_by_side
from panelscore.hub.ensembles.members import align, series_of
from panelscore.hub.evaluation.entries import Entries, check_grouping
from panelscore.hub.evaluation.scores import Scorer
from panelscore.hub.messages import bad_option
from panelscore.hub.models.options import SchemeOptions
from panelscore.hub.models.results import ModelWeight, TrackRecord
from panelscore.hub.output_types import OUTPUT_TYPES
from panelscore.hub.rounds import as_day, earlier_rounds
from panelscore.scoring.arrays import Bools, Floats, Ints
from panelscore.scoring.hub.schemes import SCHEMES
from panelscore.scoring.hub.schemes.base import Members
from panelscore.scoring.hub.skill import renumber
from panelscore.scoring.kinds.base import Kind
from panelscore.scoring.weights import normalise
from panelscore.wording import listing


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
    """The members' forecasts, round by round, and what each round knew of the truth. Nothing else feeds a scheme."""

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


@dataclass(frozen=True)
class RoundWeights:
    """Weights for the rows of `members`, which has the groups' task ids and `MODEL`, in order.

    Attributes:
        log_weights: Not normalised. A task whose best members are absent can still tell the others apart by them.
        records: The fields of `TrackRecord`.
        unproven: Whether the member's track record is too short.
        fallback: Whether nobody in the member's group has a track record, so that all have the same weight.
        used: How many forecasts of earlier rounds were scored.
    """

    members: pl.DataFrame
    group: Ints
    log_weights: Floats
    records: dict[str, Any]
    unproven: Bools
    fallback: Bools
    used: int = 0

    @property
    def weights(self) -> Floats:
        parts = np.split(self.log_weights, np.flatnonzero(np.diff(self.group)) + 1)
        return np.concatenate([normalise(part) for part in parts])

    @property
    def effective_models(self) -> float:
        return float(np.mean(1 / np.bincount(self.group, np.square(self.weights))))

    def of(self, forecasts: pl.DataFrame) -> Floats:
        """Each forecast's log weight."""
        return self.log_weights[row_numbers(forecasts, self.members)]

    def rows(self) -> list[ModelWeight]:
        return [ModelWeight(**row) for row in self.members.with_columns(weight=pl.Series(self.weights)).to_dicts()]

    def track_records(self) -> list[TrackRecord]:
        rows = finite_or_null(self.members.with_columns(**self.records)).to_dicts() if self.records else []
        return [TrackRecord(**row) for row in rows]


class RoundEnsemble(NamedTuple):
    """An ensemble as `combine` gives it.

    Attributes:
        shifts: `TASK` and the fields of `Shift`, if the pool was corrected.
        wild: The model of each forecast that had a value set aside.
    """

    forecasts: pl.DataFrame
    shifts: pl.DataFrame | None = None
    wild: Sequence[str] = ()


class Weigher:
    """The `Past` of one scheme. Its `by` also has the task ids that keep targets apart."""

    def __init__(self, history: History, options: SchemeOptions, place: str = "", taken: Collection[str] = ()) -> None:
        """`place` is where the options are in a request, and `taken` has the names that `by` may not have."""
        selection, scheme, output_type = history.selection, SCHEMES[options.scheme], history.selection.output_type
        if not issubclass(output_type.kind, scheme.takes):
            own = listing(each.name for each in OUTPUT_TYPES.values() if issubclass(each.kind, scheme.takes))
            general = listing(name for name, each in SCHEMES.items() if each.takes is Kind)
            cause = f"{options.scheme} is for {own} forecasts, not {output_type.name}"
            raise bad_option(f"{place}scheme", f"{cause}; {general} are for every output type")
        check_grouping(f"{place}by", options.by, selection, taken)
        if scheme.compares_scores:
            selection.warn_of_unlike_levels()
        self.history, self.selection, self._window = history, selection, options.window
        self.by = [*(name for name in selection.split_by() if name not in options.by), *options.by]
        self._entries = entries = Entries(selection, selection.forecasts, self.by)
        self.group, self.entry, self.task = entries.group, entries.of_forecast, entries.task
        self.kind, self.overshoot, self.observed = output_type.kind, selection.options.overshoot, history.observed
        self.scheme = scheme(self, *(getattr(options, each.name) for each in fields(scheme)[1:]))

    def weigh(self, round_id: str, forecasts: pl.DataFrame) -> RoundWeights:
        """Weights for the models that made `forecasts`."""
        own = np.unique(row_numbers(forecasts, self._entries.table))
        members, group = self._entries.table[own], renumber(self.group[own])[1]
        if (rated := self.scheme.rate(round_id)) is None:
            return RoundWeights(members, group, np.zeros(len(own)), {}, *np.zeros((2, len(own)), dtype=bool))
        rounds, n = rated.counts or self._counts(round_id)
        records = {name: values[own] for name, values in {"rounds": rounds, "n": n, **rated.measures}.items()}
        unproven = rounds[own] < self.scheme.min_rounds
        log_weights = np.where(unproven, -np.inf, rated.log_weights[own])
        fallback = (np.bincount(group, np.isfinite(log_weights) & (rounds[own] > 0)) == 0)[group]
        log_weights[fallback] = 0.0
        found = RoundWeights(members, group, log_weights, records, unproven, fallback, int(n.sum()))
        if share := self.scheme.equal_share:
            return replace(found, log_weights=np.log((1 - share) * found.weights + share / np.bincount(group)[group]))
        return found

    def pool(self, round_id: str, members: pl.DataFrame, method: str, n_samples: int | None = None) -> RoundEnsemble:
        """The ensemble of a round's aligned forecasts, which have the `LOG_WEIGHT` that `weigh` gave."""
        if not (parts := self.scheme.pool(round_id, method)):
            return RoundEnsemble(combine(members, method, self.selection, n_samples))
        shifts = [pl.DataFrame({TASK: part.members.tasks, **part.shifts}) for part in parts if part.shifts]
        return RoundEnsemble(
            pl.concat(as_forecasts(part.members, part.values) for part in parts),
            pl.concat(shifts) if shifts else None,
            self._entries.table[MODEL].gather(np.concatenate([part.wild for part in parts])).to_list(),
        )

    def earlier(self, round_id: str) -> list[str]:
        return earlier_rounds(self.selection.hub.rounds, round_id, self._window)

    def measured(self, round_id: str, measure: str) -> Floats:
        return np.where(self._scored(round_id), self.history.measured(round_id, measure), np.nan)

    def members(self, round_id: str) -> dict[int, list[Members]]:
        forecasts = align(self.history.forecasts(round_id), self.selection).forecasts
        entry, target = row_numbers(forecasts, self._entries.table), self._target[forecasts[TASK].to_numpy()]
        rows = {number: target == number for number in np.unique(target).tolist()}
        return {n: list(side_by_side(forecasts.filter(own), entry[own], self.selection)) for n, own in rows.items()}

    def in_other_units(self, round_id: str) -> Ints:
        far = in_other_units(self.selection, forecasts := self.history.forecasts(round_id))
        return row_numbers(forecasts.join(far, far.columns[:-1], "semi", nulls_equal=True), self._entries.table)

    @cached_property
    def series(self) -> Ints:
        return series_of(self.selection)

    @cached_property
    def days(self) -> Floats:
        dates = self.history.observations.dates
        return np.full(len(self.series), np.nan) if dates is None else dates.cast(pl.Int32).cast(pl.Float64).to_numpy()

    @cached_property
    def _target(self) -> Ints:
        return distinct_ids(self.selection.tasks, self.selection.hub.target_columns)[1]

    def _scored(self, round_id: str) -> Bools:
        """The forecasts of the window whose observation was known."""
        within = self.selection.tasks[ROUND].is_in(self.earlier(round_id)).to_numpy()
        return (within & ~np.isnan(self.observed(round_id)))[self.task]

    def _counts(self, round_id: str) -> tuple[Ints, Ints]:
        scored = self._scored(round_id)
        return self._entries.count_rounds(scored), np.bincount(self.entry[scored], minlength=len(self.group))
