"""Forecasts that are normal distributions."""

import numpy as np
from scipy.special import ndtr, ndtri

from panelscore.scoring.arrays import Floats
from panelscore.scoring.kinds.base import LARGEST_VALUE, ScoreColumns
from panelscore.scoring.kinds.quantiles import Distributional, Quantiles
from panelscore.scoring.kinds.samples import Samples
from panelscore.scoring.rules.crps import crps_normal


class Normals(Distributional):
    """Each has two values, its mean and its standard deviation. The scores are those of endlessly many samples.

    Examples
    --------
    >>> Normals(np.array([[0.0, 1]]), np.array([0.0])).score()["crps"].round(6)
    array([0.233695])
    """

    scores, relative, labels, pools = Samples.scores, Samples.relative, Samples.labels, Samples.pools

    def score(self) -> ScoreColumns:
        (mean, sd), crps = self.values.T, self.loss()
        dispersion = crps_normal(mean, sd, mean)
        return {
            "crps": crps,
            "overprediction": (crps - dispersion).clip(0) * (mean > self.observed),
            "underprediction": (crps - dispersion).clip(0) * (mean < self.observed),
            "dispersion": dispersion,
            "ae_median": np.abs(mean - self.observed),
            "bias": 1 - 2 * self.stated_limits()[0],
        }

    def loss(self) -> Floats:
        return crps_normal(self.values[:, 0], self.values[:, 1], self.observed)

    def quantiles(self, wanted: Floats) -> Quantiles:
        values = self.values[:, :1] + self.values[:, 1:] * ndtri(wanted)
        return Quantiles(values.clip(-LARGEST_VALUE, LARGEST_VALUE), self.observed, wanted)

    def pit_limits(self, start: Floats, end: Floats, *, drawn: bool) -> tuple[Floats, Floats]:
        return self.stated_limits()

    @np.errstate(over="ignore")
    def stated_limits(self) -> tuple[Floats, Floats]:
        pit = ndtr((self.observed - self.values[:, 0]) / self.values[:, 1])
        return pit, pit
