"""Information: how concentrated a distribution is, relative to the uniform one on the item's range."""

from collections.abc import Callable

import numpy as np

from panelscore.scoring.arrays import Floats, Ints

# So that rounding never makes the densest bin too dense for the limit that it sets.
_SLACK = 1e-12
# Gives the items' `tie_resolution`. Only a tie needs it.
Resolution = Callable[[], Floats]


def tie_resolution(knots: Floats, given: Floats, exponent: Ints) -> Floats:
    """For each item, the log of the width that a zero-width bin takes, so that ties earn no unbounded information.

    It is the item's own resolution, which is `given` in units of 2**-exponent; else the narrowest bin between two
    quantiles of any expert; else, when every answer is a single point, the narrowest of the outer bins.
    """
    widths = np.diff(knots)
    widths[widths == 0] = np.nan
    inner = np.fmin.reduce(widths[..., 1:-1], axis=(1, 2), initial=np.nan)
    narrowest = np.where(np.isnan(inner), np.fmin.reduce(widths, axis=(1, 2)), inner)
    return np.where(given > 0, np.log(given) - exponent * np.log(2), np.log(narrowest))


def density_limit(knots: Floats, probabilities: Floats, resolution: Resolution) -> Floats | None:
    """For each item, the log of the highest density that a mixture's bin can have: that of any expert's densest bin.

    Without ties that holds by itself, and the limit is infinite, or None if no item has ties. With them, the least
    weight on a second expert opens a tie into a sliver of a bin, and the optimised cutoff would seek that out.
    """
    if not np.count_nonzero(ties := knots[..., 1:] == knots[..., :-1]):
        return None
    densest = np.fmax.reduce(_log_densities(knots, probabilities, resolution)[1], (0, 2))
    return np.where(ties.any(axis=(1, 2)), densest + _SLACK, np.inf)


def information(knots: Floats, probabilities: Floats, resolution: Resolution, densest: Floats | None = None) -> Floats:
    """ln(range length) + sum p ln(p / bin width) for knots (items, forecasts, K); NaN for a skipped answer.

    `densest` is the `density_limit`, for mixtures. An item whose range has no length tells nothing about anybody: 0.
    """
    mass, densities = _log_densities(knots, probabilities, resolution, densest)
    # A matrix product would round a row by its position, and equal answers must get equal bits.
    # Only a resolution that is wide for the range can take the sum below 0.
    densities *= mass
    return np.maximum(np.add.reduce(densities), 0.0)


@np.errstate(divide="ignore", invalid="ignore")
def _log_densities(
    knots: Floats, probabilities: Floats, resolution: Resolution, densest: Floats | None = None
) -> tuple[Floats, Floats]:
    """Each bin's probability, and the log of its density (bins, items, forecasts) relative to the uniform one."""
    knots, mass = knots.transpose(2, 0, 1), (probabilities[1:] - probabilities[:-1])[:, None, None]
    widths, length = knots[1:] - knots[:-1], knots[-1] - knots[0]
    densities = np.log(length / widths * mass)
    if densest is not None:
        np.minimum(densities, densest[:, None], out=densities)
    if np.count_nonzero(ties := widths == 0):
        tied = np.where(length > 0, resolution()[:, None] - np.log(length), 0.0)
        return mass, np.where(ties, np.log(mass) - tied, densities)
    return mass, densities
