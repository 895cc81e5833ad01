"""Forecasts that are probabilities: of categories, of not passing thresholds, or of events.

Levels are the numbers that stand for the categories or thresholds, and an observation is on that scale. A linear pool
of probabilities is their weighted mean.
"""

from abc import abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from panelscore.errors import InvalidInputError
from panelscore.scoring.arrays import Bools, Floats, Ints
from panelscore.scoring.kinds.base import NOISE, Kind, ScoreColumns

# Probabilities that were rounded to a few decimals do not sum to exactly 1.
_SUM_TOLERANCE = 0.02
# In a track record, one probability of 0 must not rule a forecaster out for good.
_WORST_LOG_SCORE = 10.0


class Probabilities(Kind):
    """A kind whose values are probabilities. In its `outline`, numbers are places among the levels."""

    @classmethod
    def check(cls, values: Floats) -> tuple[Floats, Bools]:
        outside = (values < -NOISE) | (values > 1 + NOISE)
        values, bad = super().check(np.where(outside, values, values.clip(0, 1)))
        return values, bad | outside

    @property
    @abstractmethod
    def outcomes(self) -> Bools:
        """What a forecast that knew the observation would have said."""


class Categories(Probabilities):
    """The probability of each category: a pmf.

    The log score is -ln of the probability of the category that was observed, and is infinite if that is 0. Categories
    in order also have the ranked probability score of their cumulative probabilities.

    References
    ----------
    Good (1952), Rational Decisions.

    Examples
    --------
    >>> Categories(np.array([[0.5, 0.5], [1, 0]]), np.ones(2), np.arange(2.0)).score()["log_score"].round(3)
    array([0.693,   inf])
    """

    scores = relative = ("log_score", "rps")
    labels: ClassVar = {"rps": "RPS", "log_score": "log score"}
    needs: ClassVar = {"rps": "categories in a known order; give it as categories"}

    @classmethod
    def check(cls, values: Floats) -> tuple[Floats, Bools]:
        """A wrong sum marks the last value."""
        values, bad = super().check(values)
        bad[:, -1] |= np.abs(values.sum(axis=1, where=~bad) - 1) > _SUM_TOLERANCE + NOISE
        return values, bad

    @property
    def outcomes(self) -> Bools:
        return self.observed[:, None] == self.levels

    @np.errstate(divide="ignore")
    def score(self) -> ScoreColumns:
        ranked = _ranked_score(self.values.cumsum(axis=1), self.outcomes.cumsum(axis=1))
        given = (self.values * self.outcomes).sum(axis=1)
        return {"log_score": 0.0 - np.log(given), "rps": np.where(self.ordered, ranked, np.nan)}

    def loss(self) -> Floats:
        scores = self.score()
        return np.where(self.ordered, scores["rps"], scores["log_score"].clip(0, _WORST_LOG_SCORE))

    def outline(self, wanted: Floats) -> tuple[Floats, Floats]:
        """Without an order there are no quantiles, and the likeliest category is drawn."""
        likeliest = np.where(wanted == 0.5, self.values.argmax(axis=1)[:, None], np.nan)
        drawn = np.where(np.reshape(self.ordered, (-1, 1)), _places(self.values.cumsum(axis=1), wanted), likeliest)
        return drawn, np.where(self.outcomes.any(axis=1), self.outcomes.argmax(axis=1), np.nan)


class Thresholds(Probabilities):
    """The probability F_k of not passing each threshold k: a cdf. Its ranked probability score is Σ (F_k - 1[y <= k])².

    References
    ----------
    Epstein (1969), A Scoring System for Probability Forecasts of Ranked Categories.

    Examples
    --------
    >>> Thresholds(np.array([[0.25, 0.5, 1]]), np.array([15.0]), np.array([10.0, 20, 30])).score()
    {'rps': array([0.3125])}
    """

    scores = relative = ("rps",)
    labels: ClassVar = {"rps": "RPS"}
    rising = True

    @property
    def outcomes(self) -> Bools:
        return self.observed[:, None] <= self.levels

    def score(self) -> ScoreColumns:
        return {"rps": _ranked_score(self.values, self.outcomes)}

    def outline(self, wanted: Floats) -> tuple[Floats, Floats]:
        return _places(self.values, wanted), _places(self.outcomes, np.ones(1))[:, 0]


def _ranked_score(cumulative: Floats, outcomes: Ints | Bools) -> Floats:
    return np.square(cumulative - outcomes).sum(axis=1)


def _places(cumulative: Floats | Bools, wanted: Floats) -> Floats:
    """For each wanted probability, the number of the first column whose cumulative probability reaches it."""
    return np.minimum((cumulative[..., None] < wanted).sum(axis=1), cumulative.shape[1] - 1.0)


class QuadraticScore(NamedTuple):
    """`score` is `refinement - calibration`, and also 1 - 2 `brier_score`."""

    score: float
    calibration: float
    refinement: float
    brier_score: float


def quadratic_score(probability: ArrayLike, assessed: ArrayLike, occurred: ArrayLike) -> QuadraticScore:
    """The mean of 2 r - r² - (1 - r)², where r is the probability given to what happened. Higher is better.

    With p a bin's probability and f the share of its events that occurred, the score is refinement less calibration:

        mean(f² + (1 - f)²) - mean(2 (p - f)²).

    Bins with one probability are joined first, as the parts are conditional on the forecast alone.

    Parameters
    ----------
    probability : The probability that each bin stands for.
    assessed : The number of events that were given it.
    occurred : How many of those occurred.

    References
    ----------
    DeGroot and Fienberg (1983), The Comparison and Evaluation of Forecasters.

    Examples
    --------
    >>> quadratic_score([0.5], [100], [100])
    QuadraticScore(score=0.5, calibration=0.5, refinement=1.0, brier_score=0.25)
    """
    stated, count, hits = (np.ravel(a).astype(float) for a in np.broadcast_arrays(probability, assessed, occurred))
    if not (((stated >= 0) & (stated <= 1) & (hits >= 0) & (hits <= count)).all() and count.any()):
        raise InvalidInputError("Bins need probabilities from 0 to 1, 0 <= occurred <= assessed, and some forecast.")
    used = count > 0
    stated, group = np.unique(stated[used], return_inverse=True)
    count, hits = np.bincount(group, count[used]), np.bincount(group, hits[used])
    share, frequency = count / count.sum(), hits / count
    miss, spread = float(share @ (stated - frequency) ** 2), float(share @ (frequency * (1 - frequency)))
    return QuadraticScore(1 - 2 * (miss + spread), 2 * miss, 1 - 2 * spread, miss + spread)
