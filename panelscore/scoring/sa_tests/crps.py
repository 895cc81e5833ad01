"""The scale-invariant CRPS test of Nane and Cooke: the sum of (2 PIT - 1)^2 against a sum of squared uniforms."""

import numpy as np

from panelscore.scoring.rules.scale_invariant import z_of
from panelscore.scoring.sa_tests.evidence import EDGE, NEAR_THE_END, Evidence, PValues, SaTest, row_sums
from panelscore.scoring.sum_of_squares.regimes import log_tail


def crps_test(evidence: Evidence) -> PValues:
    """The p-value is exact at each row's own count."""
    statistic = row_sums(evidence.rows(z_of(evidence.pit) if evidence.terms is None else evidence.terms))
    n = np.maximum(evidence.count.ravel(), 1)
    gap = n - statistic
    extreme = gap < NEAR_THE_END * n
    if np.count_nonzero(extreme):
        inside = np.clip(evidence.rows(evidence.pit)[extreme], EDGE, 1 - EDGE)
        gap[extreme] = 4 * row_sums(inside * (1 - inside))
    return evidence.p_values(statistic, log_tail(n, statistic, gap, upper=True), exact=True)


CRPS = SaTest(crps_test, "CRPS", "the exact test of the sum of (2 PIT - 1)^2", compared=True)
