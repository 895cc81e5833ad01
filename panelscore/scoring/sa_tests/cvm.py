"""The Cramer-von Mises test: W^2 = n times the integral of (F_n(u) - u)^2 over the PIT values' range."""

import math
from functools import cache

import numpy as np

from panelscore.scoring.arrays import Floats, Ints
from panelscore.scoring.sa_tests.evidence import NEAR_THE_END, Evidence, PValues, SaTest, ranks, row_sums
from panelscore.scoring.sa_tests.quadratic import LARGEST_N, TABLES, QuadraticTable, extrapolate

TABLE = QuadraticTable(TABLES / "cvm.npy", decay=math.pi**2 / 2, lowest=lambda n: 1 / (12 * n))
# ln(large-deviation rate - decay * x) against ln(x / (1/3 - x)), for x = W^2 / n.
RATE_TABLE = TABLES / "cvm_rate.npy"


def cvm_test(evidence: Evidence) -> PValues:
    """The p-value comes from a table of the finite-sample distribution, so it is close but not exact."""
    pit, count = evidence.ordered_rows()
    n = np.maximum(count, 1)
    centres = (ranks(pit) - 0.5) / n[:, None]
    statistic = 1 / (12 * n) + row_sums(np.square(pit - centres))
    gap = n / 3 - statistic
    if (extreme := gap < NEAR_THE_END * n).any():
        gap[extreme] = _small_gap(pit[extreme], centres[extreme])
    log_p = TABLE.log_sf(np.minimum(n, LARGEST_N), statistic, gap)
    if (large := n > LARGEST_N).any():
        log_p[large] = _beyond_table(n[large], statistic[large], gap[large])
    return evidence.p_values(statistic, log_p, exact=False)


def _small_gap(pit: Floats, centres: Floats) -> Floats:
    """n / 3 - W^2 for rows that crowd at one end, in terms of the distances to that end."""
    high = pit[:, :1] > 0.5
    pit, centres = np.where(high, 1 - pit, pit), np.where(high, 1 - centres, centres)
    return 2 * row_sums(pit * centres) - row_sums(pit * pit)


def _beyond_table(n: Ints, statistic: Floats, gap: Floats) -> Floats:
    share = LARGEST_N / n
    return extrapolate(
        limit=lambda scale: TABLE.log_sf(0, statistic * scale),
        anchor=lambda scale: TABLE.log_sf(LARGEST_N, statistic * scale, gap * share - statistic * (scale - share)),
        share=share,
        rate_loss=np.exp(np.interp(np.log(statistic / gap), *_rate_nodes())) * (n - LARGEST_N),
    )


@cache
def _rate_nodes() -> tuple[Floats, Floats]:
    positions, values = np.load(RATE_TABLE)
    return positions, values


CVM = SaTest(cvm_test, "Cramér\N{EN DASH}von Mises", "the PITs' mean squared distance from uniform", compared=True)
