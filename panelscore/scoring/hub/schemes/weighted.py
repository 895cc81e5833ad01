"""The schemes that only weigh the members, and leave the pooling to the ensemble's method."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from panelscore.scoring.arrays import Floats, Ints, divisor
from panelscore.scoring.hub.schemes.base import Ratings, Scheme
from panelscore.scoring.hub.skill import log_relative_skill
from panelscore.scoring.kinds.quantiles import Distributional, Quantiles
from panelscore.scoring.rules.scale_invariant import z_of
from panelscore.scoring.sum_of_squares import sum_of_squares_log_sf
from panelscore.scoring.weights import log_combined

# A model that has never erred takes all the weight, where a division by its score of 0 would leave none defined.
_LEAST_SCORE = 1e-300


class Equal(Scheme):
    label, description = "Equal weights", "the same weight for all, which needs no truth"
    learns, record_cost = False, 0

    def rate(self, round_id: str) -> None:
        return None


@dataclass
class InverseWis(Scheme):
    """Other kinds of forecast than quantiles go by their own loss."""

    power: float

    label, description = "Inverse WIS", "relative WIS to the power of minus `power`"
    compares_scores = True

    @np.errstate(over="ignore")
    def rate(self, round_id: str) -> Ratings:
        """Relative skill, for a plain mean would favour the models that forecast only small places or quiet weeks."""
        past, loss = self.past, self.past.measured(round_id, "loss")
        log_skill = log_relative_skill(past.entry, past.group, past.task, loss, floor=_LEAST_SCORE)
        return Ratings(-self.power * log_skill, {"wis_relative_skill": np.exp(log_skill)})


@dataclass
class StatisticalAccuracy(Scheme):
    """Weights as in the Classical Model. Samples have no information score."""

    effective_n: int | Literal["all"]
    information: bool

    label = "Statistical accuracy"
    description = "the p-value of the CRPS test at the sample size `effective_n`, times information"
    takes = Distributional

    def rate(self, round_id: str) -> Ratings:
        pit = self.past.measured(round_id, "pit")
        entry, entries = self.past.entry[known := ~np.isnan(pit)], len(self.past.group)
        count = np.bincount(entry, minlength=entries)
        mean_z = np.bincount(entry, z_of(pit[known]), entries) / divisor(count)
        log_sa = log_accuracy(mean_z, count if self.effective_n == "all" else self.effective_n * np.sign(count))
        measures = {"mean_z": mean_z, "log10_sa": log_sa / np.log(10)}
        if not (self.information and self.past.kind is Quantiles):
            return Ratings(log_sa, measures)
        information = np.bincount(entry, self.past.measured(round_id, "information")[known], entries) / divisor(count)
        return Ratings(log_combined(log_sa, information), measures | {"information": information})


def log_accuracy(mean_z: Floats, sizes: Ints) -> Floats:
    """The log p-value of the CRPS test, had each mean z come from `sizes` independent forecasts.

    That is ln P(U1² + ... + Un² > n mean_z) for n independent uniforms.

    Hub forecasts are many and strongly dependent. At their full count, the p-values of similar models differ by
    hundreds of orders of magnitude, and a model gains by forecasting less.

    References
    ----------
    Nane and Cooke, Convolution of Scale Invariant Continuous Ranked Probability Scores for Testing Experts'
    Statistical Accuracy.

    Examples
    --------
    >>> np.exp(log_accuracy(np.array([0.25]), np.array([1]))).round(9)
    array([0.5])
    """
    log_p = np.full(len(mean_z), np.nan)
    for size in np.unique(sizes[sizes > 0]).tolist():
        log_p[sizes == size] = sum_of_squares_log_sf(size, size * mean_z[sizes == size])
    return log_p
