"""Tests of statistical accuracy and their diagnostics, as every kind of result gives them."""

import math
from typing import TYPE_CHECKING, Any, Literal

from panelscore.models.base import Output, one_of
from panelscore.scoring.arrays import nullable
from panelscore.scoring.interpolation import INTERPOLATIONS
from panelscore.scoring.sa_tests import SA_TESTS, PValues

if TYPE_CHECKING:
    TestName = str
    InterpolationName = str
else:
    TestName = one_of(SA_TESTS, "description")
    InterpolationName = one_of(INTERPOLATIONS, "description")


class TestResult(Output):
    """One test of statistical accuracy."""

    statistic: float | None
    p_value: float | None
    """0 only if it is below 5e-324, where `log10_p_value` still holds it."""
    log10_p_value: float | None
    exact: bool
    """True if the p-value comes from the finite-sample null distribution, false if from an approximation."""


class Diagnostics(Output):
    """Checks for what the CRPS test cannot see. Small p-values are evidence of the fault."""

    above_median: int
    """Realizations above the median."""
    below_median: int
    """Realizations below the median. Those equal to it count for neither side."""
    bias_direction: Literal["too_low", "too_high"] | None
    """Whether the medians were more often too low or too high. Null if neither."""
    bias_p_value: float
    """The exact two-sided sign test."""
    overconfidence_p_value: float
    """The upper tail of the CRPS statistic: small if the intervals are too narrow."""
    underconfidence_p_value: float
    """The lower tail of the CRPS statistic: small if the intervals are too wide. With few quantiles it is also small
    for many accurate experts, because interpolation puts too few PITs near 0 and 1."""
    too_wide_p_value: float | None = None
    """Small if too few realizations fell outside the stated intervals. It drives the warning `underconfidence`. This
    and the next two do not depend on the interpolation. They are null in results that release 1.0.0 stored."""
    too_narrow_p_value: float | None = None
    """Small if too many fell outside the stated intervals. It drives the warning `overconfidence`."""
    off_center_p_value: float | None = None
    """Small if too many fell on one side of the stated median. It drives the warning `location_bias`."""


WARNING_LEVEL = 0.05
# The code of each warning, and the field of `Diagnostics` that drives it.
WARNING_FIELDS = {
    "location_bias": "off_center_p_value",
    "underconfidence": "too_wide_p_value",
    "overconfidence": "too_narrow_p_value",
}


def accuracy_rows(accuracy: PValues) -> list[dict[str, Any]]:
    """The fields of a `TestResult` for each row of a batch."""
    columns = (nullable(accuracy.statistic), nullable(accuracy.p_value), nullable(accuracy.log_p / math.log(10)))
    return [
        {"statistic": statistic, "p_value": p_value, "log10_p_value": log10_p_value, "exact": exact}
        for statistic, p_value, log10_p_value, exact in zip(*columns, accuracy.exact.tolist(), strict=True)
    ]
