"""Means and standard deviations of pools, on a uniform axis or of exp(x) on a log axis.

A plain mixture of straight lines has them in closed form. Any other pool takes a quadrature, whose nodes are values
(items, ...) with their probabilities.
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
def line_moments(vertices: Floats, probabilities: Floats, weights: Floats, log_scale: Bools) -> Floats:
    """(2, items) of the mixtures of CDFs that are straight between vertices (items, experts, K)."""
    points, rises = vertices.transpose(2, 0, 1), probabilities[..., 1:] - probabilities[..., :-1]
    mass = weights * (rises[:, None, None] if rises.ndim == 1 else rises.transpose(2, 0, 1))
    points = np.fmax(points, points[0])  # a skipped answer has no weight, but must not be NaN
    width = points[1:] - points[:-1]
    centre, within, unit = width * -0.5, width * width, np.ones(len(weights))
    centre += points[1:]
    within /= 12
    if len(rows := log_scale.nonzero()[0]):
        tops, width = points[1:].take(rows, axis=1), np.maximum(width.take(rows, axis=1), 1e-300)
        shift = np.maximum.reduce(tops, axis=(0, 2), where=mass.take(rows, axis=1) > 0, initial=-np.inf)[:, None]
        ratio = width / -np.expm1(-width)
        centre[:, rows] = means = np.exp(np.minimum(tops - shift, 0.0)) / ratio
        within[:, rows] = means * means * np.where(width > 1e-3, ratio - width / 2 - 1, width * width / 12)
        unit[rows] = np.exp(shift[:, 0])
    mean = np.einsum("kie,kie->i", mass, centre)
    centre -= mean[:, None]
    within += np.square(centre, out=centre)
    return np.array((mean, np.sqrt(np.einsum("kie,kie->i", mass, within)))) * unit


@np.errstate(all="ignore")
def node_moments(values: Floats, mass: Floats, log_scale: Bools) -> Floats:
    """(2, items). A moment that rests on the most improbable nodes is infinite."""
    values, mass, logged = values.reshape(len(values), -1), mass.reshape(len(values), -1), log_scale[:, None]
    values = np.where(mass > 0, values, np.where(logged, -np.inf, 0.0))  # without weight it can be NaN, or overflow
    shift = np.where(logged, (values + np.log(mass)).max(axis=1, keepdims=True), 0.0)
    firsts = mass * np.exp(values - shift, out=values, where=logged)
    away = values - firsts.sum(axis=1, keepdims=True)
    terms = np.array((firsts, mass * away * away))
    totals = terms.sum(axis=-1)
    totals[log_scale & (terms.sum(axis=-1, where=mass < _IMPROBABLE) > _UNSETTLED * totals)] = np.inf
    return np.array((totals[0], np.sqrt(totals[1]))) * np.exp(shift[:, 0])
