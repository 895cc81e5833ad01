"""The Anderson-Darling test: A^2 = n times the integral of (F_n(u) - u)^2 / (u (1 - u)) over the PIT values' range."""

import numpy as np

from panelscore.scoring.arrays import Floats, Ints
from panelscore.scoring.sa_tests.evidence import Evidence, PValues, SaTest, ranks, row_sums
from panelscore.scoring.sa_tests.quadratic import LARGEST_N, TABLES, QuadraticTable, extrapolate


def ad_test(evidence: Evidence) -> PValues:
    """The p-value comes from a table of the finite-sample distribution, so it is close but not exact."""
    pit, count = evidence.ordered_rows()
    n = np.maximum(count, 1)
    statistic = _statistic(pit, n)
    log_p = TABLE.log_sf(np.minimum(n, LARGEST_N), statistic)
    if (large := n > LARGEST_N).any():
        log_p[large] = _beyond_table(n[large], statistic[large])
    return evidence.p_values(statistic, log_p, exact=False)


def _statistic(ordered: Floats, n: Ints) -> Floats:
    centres = (ranks(ordered) - 0.5) / n[:, None]
    return 2 * row_sums((centres - 1) * np.log1p(-ordered) - centres * np.log(ordered)) - n


def _lowest(n: int) -> float:
    return float(_statistic((np.arange(n)[None] + 0.5) / n, np.array([n]))[0])


def _beyond_table(n: Ints, statistic: Floats) -> Floats:
    # No rate is lost: at every n the tail falls as exp(-A^2), as the limit's does.
    return extrapolate(
        limit=lambda scale: TABLE.log_sf(0, statistic * scale),
        anchor=lambda scale: TABLE.log_sf(LARGEST_N, statistic * scale),
        share=LARGEST_N / n,
    )


TABLE = QuadraticTable(TABLES / "ad.npy", decay=1.0, lowest=_lowest)
AD = SaTest(ad_test, "Anderson\N{EN DASH}Darling", "the PITs' distance from uniform, most in the tails", compared=True)
