"""The families of distributions that can be a forecast or the truth.

`split` and `crps` take a batch: the parameters and the realizations have one shape. The other methods serve the
quadrature in expectation.py and take one distribution. They measure x from an `origin`, so that a distribution far
narrower than its distance from 0 keeps its shape.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import ndtr

from panelscore.scoring.arrays import Floats
from panelscore.scoring.interpolation.linear import cdf_limits, quantile_at
from panelscore.scoring.rules.crps import crps_lognormal, crps_normal, crps_piecewise_linear

# A normal tail past this many standard deviations holds 8e-24.
_REACH = 10


class Family(Protocol):
    def split(self, observed: Floats) -> tuple[Floats, Floats]:
        """The probability below the realizations, their PIT, and that above. A jump there counts half for each."""

    def crps(self, observed: Floats) -> Floats:
        """The CRPS at the realizations."""

    def median(self) -> float:
        """The median of one distribution."""

    def landmarks(self, origin: float) -> Floats:
        """Points that span the distribution, between which its CDF is as smooth as a polynomial of low degree."""

    def tails(self, origin: float, x: Floats) -> tuple[Floats, Floats]:
        """The probability below and above each x. Each is computed on its own, so both are accurate when small."""


@dataclass(frozen=True)
class Normal:
    mean: Floats
    sd: Floats

    def split(self, observed: Floats) -> tuple[Floats, Floats]:
        return self.tails(0.0, observed)

    def crps(self, observed: Floats) -> Floats:
        return crps_normal(self.mean, self.sd, observed)

    def median(self) -> float:
        return float(self.mean)

    def landmarks(self, origin: float) -> Floats:
        return (self.mean - origin) + self.sd * np.arange(-_REACH, _REACH + 1)

    def tails(self, origin: float, x: Floats) -> tuple[Floats, Floats]:
        with np.errstate(over="ignore"):
            z = (x - (self.mean - origin)) / self.sd
        return ndtr(z), ndtr(-z)


@dataclass(frozen=True)
class LogNormal:
    """ln X is normal with mean `mu` and standard deviation `sigma`."""

    mu: Floats
    sigma: Floats

    def split(self, observed: Floats) -> tuple[Floats, Floats]:
        with np.errstate(divide="ignore", over="ignore"):
            z = (np.log(np.maximum(observed, 0)) - self.mu) / self.sigma
        return ndtr(z), ndtr(-z)

    def crps(self, observed: Floats) -> Floats:
        return crps_lognormal(self.mu, self.sigma, observed)

    def median(self) -> float:
        return float(np.exp(self.mu))

    def landmarks(self, origin: float) -> Floats:
        # The mean comes from around z = sigma, and neighbouring points must be within a factor e of each other.
        sigma, median = float(self.sigma), self.median()
        logs = sigma * np.arange(-_REACH, sigma + _REACH, 1 / max(sigma, 1))
        return np.where(np.abs(logs) < 0.5, (median - origin) + median * np.expm1(logs), median * np.exp(logs) - origin)

    def tails(self, origin: float, x: Floats) -> tuple[Floats, Floats]:
        median = self.median()
        with np.errstate(all="ignore"):
            excess = (x - (median - origin)) / median
            logs = np.where(np.abs(excess) < 0.5, np.log1p(excess), np.log(np.maximum(origin + x, 0)) - self.mu)
            z = logs / self.sigma
        return ndtr(z), ndtr(-z)


@dataclass(frozen=True)
class PiecewiseLinear:
    """A CDF that is linear between `knots` (..., K), where it has the `probabilities` (K,) from 0 to 1.

    Two knots make a uniform distribution, and two equal ones a point.
    """

    knots: Floats
    probabilities: Floats

    def split(self, observed: Floats) -> tuple[Floats, Floats]:
        with np.errstate(over="ignore"):
            below, at = cdf_limits(self.knots, self.probabilities, observed)
        pit = (below + at) / 2
        return pit, 1 - pit

    def crps(self, observed: Floats) -> Floats:
        return crps_piecewise_linear(self.knots, self.probabilities, observed)

    def median(self) -> float:
        return float(quantile_at(self.knots, self.probabilities, 0.5))

    def landmarks(self, origin: float) -> Floats:
        return self.knots - origin

    def tails(self, origin: float, x: Floats) -> tuple[Floats, Floats]:
        knots = self.landmarks(origin)
        right = np.searchsorted(knots, x).clip(1, len(knots) - 1)
        start, end = knots[right - 1], knots[right]
        share = np.where(end > start, (x.clip(start, end) - start) / np.where(end > start, end - start, 1), x > start)
        first, last = self.probabilities[right - 1], self.probabilities[right]
        return first + share * (last - first), (1 - last) + (1 - share) * (last - first)
