"""Statistics for comparing tests of accuracy across many experts."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from panelscore.scoring.arrays import Floats


@dataclass(frozen=True)
class Fit:
    """A least-squares fit. The arrays hold the intercept and then each predictor; a constant predictor has NaN."""

    estimates: Floats
    standard_errors: Floats
    p_values: Floats
    r_squared: float
    adjusted_r_squared: float


def least_squares(response: Floats, *predictors: Floats) -> Fit | None:
    """Ordinary least squares with two-sided t-tests, or None if the data cannot determine it."""
    used = np.array([True, *map(_varies, predictors)])
    design = np.column_stack((np.ones_like(response), *predictors))[:, used]
    freedom = len(response) - design.shape[1]
    if not _varies(response) or not used[1:].any() or freedom < 1:
        return None
    # On columns of one size, the rank does not depend on the units and no square overflows.
    scale = np.abs(design).max(axis=0)
    design = design / scale
    if np.linalg.matrix_rank(design) < design.shape[1]:
        return None
    inverse = np.linalg.pinv(design)
    estimates = inverse @ response
    variance = np.square(response - design @ estimates).sum() / freedom
    errors = np.sqrt(variance * np.square(inverse).sum(axis=1))
    table = np.full((3, len(used)), np.nan)
    with np.errstate(all="ignore"):  # a perfect fit has errors of 0
        table[:, used] = estimates / scale, errors / scale, 2 * special.stdtr(freedom, -np.abs(estimates / errors))
    unexplained = float(variance / response.var(ddof=1))
    return Fit(table[0], table[1], table[2], 1 - unexplained * freedom / (len(response) - 1), 1 - unexplained)


def pearson(first: Floats, second: Floats) -> float | None:
    """The correlation of at least three pairs, if both sides vary."""
    if len(first) < 3 or not (_varies(first) and _varies(second)):
        return None
    return float(np.corrcoef(first, second)[0, 1])


def spearman(first: Floats, second: Floats) -> float | None:
    """The correlation of ranks. Equal values share their mean rank."""
    from scipy.stats import rankdata  # slow to import, and the service would pay for that at every start

    return pearson(rankdata(first), rankdata(second))


def _varies(values: Floats) -> bool:
    """Whether the values differ by more than rounding: |0.3 - 0.5| and |0.7 - 0.5| do not."""
    return len(values) > 1 and bool(np.ptp(values) > 1e-12 * np.abs(values).max())
