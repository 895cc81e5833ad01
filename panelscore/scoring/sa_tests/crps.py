"""The scale-invariant CRPS test of Nane and Cooke: the sum of (2 PIT - 1)^2 against a sum of squared uniforms.

Events and choices extend it. They add their Brier scores to the sum, and their own probabilities to its null.
"""

import numpy as np

from panelscore.scoring import sum_of_briers
from panelscore.scoring.arrays import Floats, Ints
from panelscore.scoring.rules.scale_invariant import z_of
from panelscore.scoring.sa_tests.evidence import EDGE, NEAR_THE_END, Evidence, PValues, SaTest, row_sums
from panelscore.scoring.sum_of_squares.regimes import log_tail


def crps_test(evidence: Evidence) -> PValues:
    """The p-value is exact at each row's own count, unless a probability has more than 3 decimals."""
    terms = evidence.rows(z_of(evidence.pit) if evidence.terms is None else evidence.terms)
    statistic, n = row_sums(terms), evidence.count.ravel()
    if not evidence.chances:
        n = np.maximum(n, 1)
        return evidence.p_values(statistic, log_tail(n, statistic, _gap(evidence, n, statistic), upper=True), True)
    squares = row_sums(terms + 0 * evidence.rows(evidence.pit)) if n.any() else np.zeros(len(n))
    logs, exact = sum_of_briers.log_tails(evidence.chances, np.array((n, squares, _gap(evidence, n, squares))))
    answered = (terms >= 0).any(axis=1)
    statistic, log_p, log_larger = np.where(answered, (statistic, *logs), np.nan) + 0.0
    return PValues(statistic, log_p, exact & answered, log_larger)


def _gap(evidence: Evidence, n: Ints, squares: Floats) -> Floats:
    """n less the sum of z, with all its digits."""
    gap = n - squares
    extreme = gap < NEAR_THE_END * n
    if np.count_nonzero(extreme):
        inside = np.clip(evidence.rows(evidence.pit)[extreme], EDGE, 1 - EDGE)
        gap[extreme] = 4 * row_sums(inside * (1 - inside))
    return gap


CRPS = SaTest(crps_test, "CRPS", "the exact test of the sum of (2 PIT - 1)^2 and of Brier scores", compared=True)
