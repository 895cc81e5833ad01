"""Three signs that the pool of a round is about to err, read from earlier rounds and the newest observations.

| Signal | Why |
|---|---|
| growth | Forecasters damp a rise that all series share, for as long as they keep falling short of it. |
| reversal | They follow the noise of each series too far. |
| revision | They take the newest observation as final, though reports are still coming in. |
"""

from typing import NamedTuple

import numpy as np

from panelscore.scoring.arrays import Floats, Ints
from panelscore.scoring.hub.schemes.adaptive.consensus import Consensus

SIGNALS = ("growth", "reversal", "revision")
# Growth counts in full once the last common error is this many standard errors above 0.
_CLEAR_SHORTFALL = 0.5
# The revisions of all series count as this many rounds of a series' own.
_COMMON_ROUNDS = 8


class Earlier(NamedTuple):
    """Tasks of earlier rounds, oldest round first. Values are on the present round's scale, and NaN if unknown.

    Attributes:
        centre: The middle of the pool, before any correction.
        revised: For a task whose observation was once the newest of its series, how far it has moved since.
        recency: What each task's round counts for.
    """

    series: Ints
    day: Floats
    centre: Floats
    spread: Floats
    observed: Floats
    revised: Floats
    recency: Floats


def read_signals(now: Consensus, day: Floats, centre: Floats, earlier: Earlier, breadth: float) -> tuple[Floats, Ints]:
    """Each task's signals in spreads, (tasks, 3), and the rows of `earlier` that have each series' newest observation.

    A signal is at most one spread either way, and 0 where it cannot be read.
    """
    n_series = int(max(now.series.max(), earlier.series.max())) + 1
    size = _means(now.series, now.size, np.ones(len(day)), n_series)
    dated = np.flatnonzero(~np.isnan(earlier.observed + earlier.day))
    last_day = _extremes(np.fmax, earlier.series[dated], earlier.day[dated], n_series)
    about_last = dated[earlier.day[dated] == last_day[earlier.series[dated]]]
    latest = _extremes(np.fmax, earlier.series[about_last], about_last.astype(float), n_series)
    newest = latest[~np.isnan(latest + size)].astype(np.int64)
    signals = np.zeros((len(day), len(SIGNALS)))
    if len(newest):
        share = size[earlier.series[newest]] / size[earlier.series[newest]].sum()
        if not now.scale.signed:  # epidemics grow by multiplying, but a change or an anomaly has no such bent
            signals[:, 0] = breadth * _growth(now, day, centre, earlier, newest, share)
        signals[:, 1] = _reversal(now, day, centre, earlier, about_last, size)
        signals[:, 2] = _revision(earlier, newest, size)[now.series]
    return (np.nan_to_num(signals) / now.spread[:, None]).clip(-1, 1), newest


def _growth(now: Consensus, day: Floats, centre: Floats, earlier: Earlier, newest: Ints, share: Floats) -> Floats:
    """The mean rise that is forecast for each day, if the last pool fell short of the newest observations."""
    shortfall = share @ (earlier.observed - earlier.centre)[newest] / np.linalg.norm(share * earlier.spread[newest])
    last = _means(earlier.series[newest], earlier.observed[newest], share, int(now.series.max()) + 1)
    days, of_day = np.unique(day, return_inverse=True)
    rise = _means(of_day, centre - last[now.series], now.size, len(days))[of_day]
    growth: Floats = np.maximum(rise, 0) * np.clip(shortfall / _CLEAR_SHORTFALL, 0, 1)
    return growth


def _reversal(now: Consensus, day: Floats, centre: Floats, earlier: Earlier, about_last: Ints, size: Floats) -> Floats:
    """Against the series' own surprise: how far its observation and its next forecast are from what was forecast."""
    n_series, ones = len(size), np.ones(len(earlier.day))
    error = _means(
        earlier.series[about_last], (earlier.observed - earlier.centre)[about_last], ones[about_last], n_series
    )
    first_day = _extremes(np.fmin, now.series, day, n_series)
    first = day == first_day[now.series]
    next_centre = _means(now.series[first], centre[first], now.size[first], n_series)
    moved = np.where(earlier.day == first_day[earlier.series], next_centre[earlier.series] - earlier.centre, np.nan)
    both = np.concatenate([error, _means(earlier.series, moved, ones, n_series)])
    surprise = _means(np.tile(np.arange(n_series), 2), both, np.ones(len(both)), n_series)
    common = _means(np.zeros(n_series, np.int64), surprise, size, 1)
    nearest_spread = _means(np.zeros(first.sum(), np.int64), now.spread[first], now.size[first], 1)
    return (common - surprise)[now.series] * now.spread / nearest_spread


def _revision(earlier: Earlier, newest: Ints, size: Floats) -> Floats:
    """Each series' mean change of an observation after it was the newest, shrunk to that of all series."""
    change = earlier.revised.clip(-earlier.spread, earlier.spread)
    change[newest] = np.nan
    known = ~np.isnan(change + size[earlier.series])
    totals, rounds = (
        np.bincount(earlier.series[known], each[known], len(size))
        for each in (earlier.recency * change, earlier.recency)
    )
    share = np.nan_to_num(size) / np.nansum(size)
    common = share @ totals / (share @ rounds + 1)  # with one round of no change to begin with
    own: Floats = (totals + _COMMON_ROUNDS * common) / (rounds + _COMMON_ROUNDS)
    return own


def _means(group: Ints, values: Floats, weights: Floats, n_groups: int) -> Floats:
    """The weighted mean of each group's known values, and NaN if it has none."""
    known = ~np.isnan(values + weights)
    totals, sizes = (np.bincount(group[known], each[known], n_groups) for each in (values * weights, weights))
    means: Floats = np.divide(totals, sizes, out=np.full(len(sizes), np.nan), where=sizes > 0)
    return means


def _extremes(extreme: np.ufunc, group: Ints, values: Floats, n_groups: int) -> Floats:
    found = np.full(n_groups, np.nan)
    extreme.at(found, group, values)
    return found
