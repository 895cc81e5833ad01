"""Information: how concentrated a distribution is, relative to the uniform one on the item's range."""

import numpy as np

from app.scoring.arrays import Floats
from app.scoring.axis import Distributions


def log_resolution(distributions: Distributions, given: Floats) -> Floats:
    """The log of the width (items,) that a zero-width bin takes, so that a tie never earns infinite weight.

    It is the item's own resolution; else the narrowest bin between two quantiles of any expert; else, when every
    answer is a single point, the narrowest of the outer bins.
    """
    widths = distributions.knots[..., 1:] - distributions.knots[..., :-1]
    widths[widths == 0] = np.nan
    inner = np.fmin.reduce(widths[..., 1:-1], axis=(1, 2), initial=np.nan)
    narrowest = np.where(np.isnan(inner), np.fmin.reduce(widths, axis=(1, 2)), inner)
    return np.where(np.isnan(given), np.log(narrowest), np.log(given) - distributions.exponent * np.log(2))


@np.errstate(divide="ignore", invalid="ignore")
def information(knots: Floats, probabilities: Floats, resolution: Floats) -> Floats:
    """ln(range length) + sum p ln(p / bin width) for knots (items, forecasts, K); NaN for a skipped answer.

    `resolution` is from `log_resolution`. An item whose range has no length tells nothing about anybody: 0.
    """
    mass = probabilities[1:] - probabilities[:-1]
    widths = knots[..., 1:] - knots[..., :-1]
    length = knots[:, :1, -1:] - knots[:, :1, :1]
    log_shares = np.log(widths / length)
    ties = widths == 0
    if np.count_nonzero(ties):
        tied = np.where(length > 0, resolution[:, None, None] - np.log(length), 0.0)
        log_shares = np.where(ties, tied, log_shares)
    # A matrix product would round a row by its position, and equal answers must get equal bits.
    # Only a resolution that is wide for the range can take the sum below 0.
    return np.maximum(mass.dot(np.log(mass)) - np.einsum("...b,b->...", log_shares, mass), 0.0)
