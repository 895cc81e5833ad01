"""The scale-invariant CRPS test of Nane and Cooke: the sum of (2 PIT - 1)^2 against a sum of squared uniforms."""

import numpy as np

from panelscore.scoring.rules.scale_invariant import z_of
from panelscore.scoring.sa_tests.evidence import (
    EDGE,
    NEAR_THE_END,
    Evidence,
    PValues,
    SaTest,
    batch_accuracy,
    flat_rows,
    row_sums,
)
from panelscore.scoring.sum_of_squares.regimes import log_tail


def crps_test(evidence: Evidence) -> PValues:
    """The p-value is exact at each row's own count."""
    pit, count = flat_rows(evidence)
    statistic = row_sums(z_of(pit) if evidence.terms is None else evidence.terms.reshape(pit.shape))
    n = np.maximum(count, 1)
    gap = n - statistic
    extreme = gap < NEAR_THE_END * n
    if np.count_nonzero(extreme):
        inside = np.clip(pit[extreme], EDGE, 1 - EDGE)
        gap[extreme] = 4 * row_sums(inside * (1 - inside))
    return batch_accuracy(evidence, count, statistic, log_tail(n, statistic, gap, upper=True), exact=True)


CRPS = SaTest(crps_test, "CRPS", "the exact test of the sum of (2 PIT - 1)^2", compared=True)
