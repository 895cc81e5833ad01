"""Information: how concentrated a distribution is, relative to the uniform one on the item's range."""

import numpy as np

from panelscore.scoring.arrays import Floats, Ints

# So that rounding never makes the densest bin too dense for the limit that it sets.
_SLACK = 1e-12


def tie_limits(knots: Floats, probabilities: Floats, given: Floats, exponent: Ints) -> tuple[Floats, Floats | None]:
    """Two logs for each item, which keep ties from earning unbounded information.

    The first is the width that a zero-width bin takes. It is the item's own resolution, which is `given` in units of
    2**-exponent; else the narrowest bin between two quantiles of any expert; else, when every answer is a single point,
    the narrowest of the outer bins.

    The second is the highest density that a mixture's bin can have: that of the densest bin of any expert. Without
    ties that holds by itself, and the limit is infinite, or None if no item has ties. With them, the least weight on a
    second expert opens a tie into a sliver of a bin, and the optimised cutoff would seek that out.
    """
    ends = knots.transpose(2, 0, 1)
    widths = ends[1:] - ends[:-1]
    ties = widths == 0
    if has_ties := np.count_nonzero(ties):
        widths[ties] = np.nan
    narrowest = np.fmin.reduce(np.fmin.reduce(widths[1:-1], initial=np.nan), axis=1)
    if has_ties or len(widths) == 2:
        narrowest = np.where(np.isnan(narrowest), np.fmin.reduce(widths, axis=(0, 2)), narrowest)
    resolution = np.log(narrowest)
    if np.count_nonzero(own := given > 0):
        resolution[own] = np.log(given[own]) - exponent[own] * np.log(2)
    if not has_ties:
        return resolution, None
    densest = np.fmax.reduce(_log_densities(knots, probabilities, resolution)[1], (0, 2))
    return resolution, np.where(ties.any(axis=(0, 2)), densest + _SLACK, np.inf)


def information(knots: Floats, probabilities: Floats, resolution: Floats, densest: Floats | None = None) -> Floats:
    """ln(range length) + sum p ln(p / bin width) for knots (items, forecasts, K); NaN for a skipped answer.

    `resolution` and, for mixtures, `densest` are from `tie_limits`. An item whose range has no length tells nothing
    about anybody: 0.
    """
    mass, densities = _log_densities(knots, probabilities, resolution, densest)
    # A matrix product would round a row by its position, and equal answers must get equal bits.
    # Only a resolution that is wide for the range can take the sum below 0.
    densities *= mass
    return np.maximum(np.add.reduce(densities), 0.0)


@np.errstate(divide="ignore", invalid="ignore")
def _log_densities(
    knots: Floats, probabilities: Floats, resolution: Floats, densest: Floats | None = None
) -> tuple[Floats, Floats]:
    """Each bin's probability, and the log of its density (bins, items, forecasts) relative to the uniform one."""
    knots, mass = knots.transpose(2, 0, 1), (probabilities[1:] - probabilities[:-1])[:, None, None]
    widths, length = knots[1:] - knots[:-1], knots[-1] - knots[0]
    densities = np.log(length / widths * mass)
    if densest is not None:
        np.minimum(densities, densest[:, None], out=densities)
    if np.count_nonzero(ties := widths == 0):
        tied = np.where(length > 0, resolution[:, None] - np.log(length), 0.0)
        return mass, np.where(ties, np.log(mass) - tied, densities)
    return mass, densities
