"""Tests of statistical accuracy (SA). A new test is one module and one line in `SA_TESTS`."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from panelscore.scoring.sa_tests import ad, chi2, crps, cvm, ks, multinomial
from panelscore.scoring.sa_tests.evidence import Evidence, Load, PValues, SaTest, evidence_from_pit

__all__ = ["SA_TESTS", "Evidence", "PValues", "accuracy_cost", "evidence_from_pit"]

SA_TESTS: dict[str, SaTest] = {
    "crps": crps.CRPS,
    "chi2": chi2.CHI2,
    "multinomial": multinomial.MULTINOMIAL,
    "ks": ks.KS,
    "cvm": cvm.CVM,
    "ad": ad.AD,
}


def accuracy_cost(
    tests: Iterable[str], rows: float, items: int, levels: ArrayLike, sizes: int | None = None, calls: float = 1
) -> float:
    """The price of these tests on a `Load`. Without `sizes`, every row may have another count of answers."""
    load = Load(rows, items, np.asarray(levels, dtype=float), int(min(rows if sizes is None else sizes, items)), calls)
    return float(sum(SA_TESTS[name].cost(load) for name in dict.fromkeys(tests)))
