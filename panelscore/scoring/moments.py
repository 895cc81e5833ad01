"""Means and standard deviations of pools, on a uniform or a log axis.

A distribution is given in slices (items, ...), each with its probability. A slice is uniform on the axis, or is a node
of a quadrature.
"""

import numpy as np
from numpy.polynomial.legendre import leggauss

from panelscore.scoring.arrays import Bools, Floats

# Normal scores from -37 to 37, beyond which a tail underflows. They are closest where the probability is.
SCORES = 3 * np.sinh(np.linspace(-3.2, 3.2, 257))
_NODES, _WEIGHTS = leggauss(6)
# For a straight piece of a CDF. The nodes crowd to its ends, where a recalibrated density rises from 0 as a root does.
_ALONG, _SHARES = leggauss(20)
_ALONG, _SHARES = (2 + 3 * _ALONG - _ALONG**3) / 4, _SHARES * 3 * (1 - _ALONG**2) / 4
# A moment to which the nodes this improbable add more than `_UNSETTLED` of it does not converge.
_IMPROBABLE, _UNSETTLED = 1e-250, 1e-7


def nodes(corners: Floats, *, fine: bool = False) -> tuple[Floats, Floats]:
    """Normal scores and their probabilities, to integrate quantile functions that are smooth between the corners."""
    grid = SCORES[:: 2 if fine else 4]
    grid = np.broadcast_to(grid, (*corners.shape[:-1], len(grid)))
    edges = np.sort(np.concatenate((grid, corners.clip(SCORES[0], SCORES[-1])), axis=-1))[..., None]
    low, high = edges[..., :-1, :], edges[..., 1:, :]
    scores = (low + high + (high - low) * _NODES) / 2
    mass, shape = _WEIGHTS * (high - low) * np.exp(-scores * scores / 2), (*corners.shape[:-1], -1)
    return scores.reshape(shape), mass.reshape(shape) / np.sqrt(8 * np.pi)


def sharpened_line(values: Floats, cdf: Floats, exponent: Floats) -> tuple[Floats, Floats]:
    """Nodes and probabilities for a CDF (items, points) of straight lines, with its log odds times the exponent."""
    rise = np.diff(cdf)[..., None]
    below = (cdf[:, :-1, None] + rise * _ALONG).clip(0, 1)
    mass = _sharpened(rise * _SHARES, below, 1 - below, exponent)
    return values[:, :-1, None] + np.diff(values)[..., None] * _ALONG, mass


def sharpened_nodes(values: Floats, mass: Floats, exponent: Floats) -> tuple[Floats, Floats]:
    """The same for nodes (items, ...), whose sums from either end stand in for the CDF. With `fine` ones that is
    good to about 1e-5."""
    values, mass = values.reshape(len(values), 1, -1), mass.reshape(len(values), 1, -1)
    order = values.argsort()
    values, mass = np.take_along_axis(values, order, axis=-1), np.take_along_axis(mass, order, axis=-1)
    below, above = mass.cumsum(axis=-1) - mass / 2, mass[..., ::-1].cumsum(axis=-1)[..., ::-1] - mass / 2
    return values, _sharpened(mass, below, above, exponent)


@np.errstate(invalid="ignore")
def _sharpened(mass: Floats, below: Floats, above: Floats, exponent: Floats) -> Floats:
    """Times the slope of F^a / (F^a + (1 - F)^a)."""
    power = exponent[..., None]
    mass = mass * (below * above) ** (power - 1) / (below**power + above**power) ** 2
    return mass / mass.sum(axis=(1, 2), keepdims=True)


@np.errstate(all="ignore")
def moments(mass: Floats, top: Floats, log_scale: Bools, width: Floats | None = None) -> tuple[Floats, Floats]:
    """The means and standard deviations of slices (items, parts, slices) that end at `top`. NaN if there is none.

    Without a `width` they are nodes, and a moment that rests on the most improbable of those is infinite.
    """
    if np.count_nonzero(mass) < mass.size:  # an answer that takes no part can be NaN, or overflow
        top = np.where(mass > 0, top, np.fmin.reduce(np.where(mass > 0, top, np.nan), axis=(1, 2), keepdims=True))
        width = None if width is None else np.where(mass > 0, width, 0.0)
    centre, within, unit = (top, 0.0, 1.0) if width is None else (top - width / 2, width * width / 12, 1.0)
    if np.count_nonzero(log_scale):
        logged = log_scale[:, None, None]
        shift = np.where(logged, np.maximum.reduce(top + np.log(mass), axis=(1, 2), keepdims=True), 0.0)
        values, unit = np.exp(top - shift), np.exp(shift[:, 0, 0])
        if width is not None:
            values *= np.where(width > 0, -np.expm1(-width) / width, 1.0)
            spread = np.where(width > 1e-3, width / 2 / np.tanh(width / 2) - 1, within)
            within = np.where(logged, values * values * spread, within)
        centre = np.where(logged, values, centre)
    firsts = mass * centre
    mean = np.add.reduce(firsts, axis=(1, 2))
    away = centre - mean[:, None, None]
    seconds = mass * away * away + mass * within
    variance = np.add.reduce(seconds, axis=(1, 2))
    if width is None and np.count_nonzero(log_scale):
        for total, terms in ((variance, seconds), (mean, firsts)):
            total[log_scale & (np.add.reduce(terms, axis=(1, 2), where=mass < _IMPROBABLE) > _UNSETTLED * total)] = (
                np.inf
            )
    return mean * unit, np.sqrt(variance) * unit
