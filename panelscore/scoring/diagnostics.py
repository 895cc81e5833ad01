"""Checks for location bias, and for intervals that are too wide or too narrow. The CRPS test sees only the last."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from panelscore.scoring.arrays import Bools, Columns, Floats, Ints

# A PIT this near to a level is that of a realization on the quantile.
_ON_QUANTILE = 1e-12
# The tail left out of the interval that each check counts in. Intervals that are too wide show soonest in a short one,
# which should often be missed, and intervals that are too narrow in a long one, which should not.
_SHORT, _LONG, _MEDIAN = 0.2, 0.05, 0.5
STATED_FIELDS = ("too_wide_p_value", "too_narrow_p_value", "off_center_p_value")
_DIRECTIONS = np.array([None, "too_low", "too_high"])


class Tally(NamedTuple):
    """What the checks count, for each forecaster.

    Attributes:
        n: The answers that were checked.
        counts: (4, forecasters) realizations inside the short interval, outside the long one, and off center each way.
        chances: The mean chances that an accurate forecaster's answer is among those. Unequal chances spread a count
            less than their mean would, so the binomial tests still hold their level (Hoeffding, 1956).
        above, below: Realizations on each side of the median.
        errors: The sum of the medians' relative errors.
    """

    n: Ints
    counts: Ints
    chances: Floats
    above: Ints
    below: Ints
    errors: Floats

    def plus(self, other: "Tally") -> "Tally":
        total = Tally._make(map(np.add, self, other))
        return total._replace(chances=self.chances + (other.chances - self.chances) * other.n / np.maximum(total.n, 1))


def blind_spots(above: Ints, below: Ints, crps_log_p: Floats, stated: Floats | None = None) -> Columns:
    """The exact two-sided sign test, and the two tails of the CRPS statistic from the log of its upper tail.

    These hold their level if the PITs come from whole distributions. For interpolated quantiles, give what
    `stated_quantile_tests` finds as `stated`.
    """
    bias = np.minimum(2 * special.bdtr(np.minimum(above, below), above + below, 0.5), 1.0)
    over, under = np.exp(crps_log_p), np.abs(np.expm1(crps_log_p))
    return {
        "above_median": above,
        "below_median": below,
        "bias_direction": _DIRECTIONS[np.sign(above - below)],
        "bias_p_value": bias,
        "overconfidence_p_value": over,
        "underconfidence_p_value": under,
        **dict(zip(STATED_FIELDS, (under, over, bias) if stated is None else stated, strict=True)),
    }


def with_probabilities(
    found: Columns, crps: Floats, briers: Floats, has_quantities: Bools, has_briers: Bools
) -> Columns:
    """What `blind_spots` found on the quantities, with the two exact tails of the sum of Brier scores.

    `crps` is the log of the chance of a larger statistic, and `briers` has those of a sum at least as large and of a
    larger one. The two kinds are independent, so Fisher's method joins their p-values and holds the level.
    """
    joined = {"underconfidence_p_value": np.abs(np.expm1(crps))}
    for field, own in zip(STATED_FIELDS, (np.abs(np.expm1(briers[1])), np.exp(briers[0])), strict=False):
        product = own * found[field]
        joined[field] = np.where(has_quantities & has_briers, product + special.entr(product), product)
    return found | joined


def stated_quantile_tests(pit: Floats, pit_below: Floats, levels: Floats) -> Floats:
    """The p-values of intervals too wide, too narrow and off center, as (3, forecasters).

    Each is a binomial test of how many realizations fell beyond stated quantiles, so it holds its level whatever the
    shape of the distribution between them. A realization on a quantile counts in the forecaster's favour.
    `pit` and `pit_below`, the CDF just below the realization, are (items, forecasters) with NaN for no answer.
    """
    return stated_tests(*stated_counts(pit, pit_below, levels))


def stated_counts(pit: Floats, pit_below: Floats, levels: Floats) -> tuple[Ints, Ints, Floats]:
    """The first three fields of a `Tally`."""
    lows, highs, chances = _bounds(tuple(levels.tolist()))
    smooth = np.where(pit > pit_below, np.nan, pit)
    counts = np.add.reduce((smooth < lows) | (smooth > highs), axis=1)
    counts[0] = np.add.reduce(smooth >= 0) - counts[0]
    return np.add.reduce(pit >= 0), counts, chances


def stated_tests(n: Ints, counts: Ints, chances: Floats) -> Floats:
    p = special.bdtrc(counts - 1, n, chances)
    p[2] = np.minimum(2 * np.minimum(p[2], p[3]), 1.0)
    return p[:3]


@lru_cache(maxsize=64)
def _bounds(levels: tuple[float, ...]) -> tuple[Floats, Floats, Floats]:
    """The PITs beyond which each check counts, and the chances of an accurate forecaster to be counted."""

    def nearest(tails: list[float]) -> Floats:
        outer = [tail for tail in tails if tail < _MEDIAN]
        pairs = ((outer, _SHORT), (outer, _LONG), (tails, _MEDIAN))
        return np.array([min(of, key=lambda tail: abs(tail - aim), default=0.0) for of, aim in pairs])

    low, high = nearest([p for p in levels if p <= 0.5]), nearest([1 - p for p in levels if p >= 0.5])
    chances = np.array([1 - low[0] - high[0], low[1] + high[1], low[2], high[2]])
    margin = np.array([1, -1, -1]) * _ON_QUANTILE
    # The last two checks each have one side.
    lows, highs = np.append(low + margin, -np.inf), np.insert(1 - high - margin, 2, np.inf)
    return lows[:, None, None], highs[:, None, None], chances[:, None]
