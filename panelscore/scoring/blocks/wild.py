"""Finding wild answers to quantities, and those that set a pool's tails though they have little weight."""

import numpy as np

from panelscore.scoring.arrays import Bools, Floats
from panelscore.scoring.blocks.curve_pools import CurvePools
from panelscore.scoring.blocks.quantiles import QuantileBlock

# An answer is wild if it goes this many times as far from the middle as the others do, but for their outer quarter.
_FAR = 15.0
# Or if its median is off by this factor, and in logarithms that many times as far as theirs.
_LOG_FACTOR, _FAR_IN_LOGS = np.log(30), 4.0
# An answer with less than this part of an equal share of the weight is light.
_LIGHT = 0.25


def is_light(weights: Floats, answered: Bools) -> Bools:
    """Which answers (items, experts) have little or no weight."""
    return weights * np.add.reduce(answered, axis=1, keepdims=True) < _LIGHT


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def wildness(block: QuantileBlock) -> Floats:
    """(items, experts) above 1 for a wild answer. The weights have no part in it, and it takes three answers."""
    quantiles, middle = block.drawing.answers.quantiles, block.width // 2
    count, rows = np.add.reduce(block.answered, axis=1), np.arange(len(quantiles))
    outer = np.minimum(np.maximum(count // 4, 1), count - 1)
    ranked = np.sort(quantiles, axis=1)[rows, np.array((outer, count // 2, count - 1 - outer)), None]
    low, centre, high = ranked[0, ..., 0], ranked[1, ..., middle], ranked[2, ..., -1]
    reach = np.maximum(high - centre, centre - low)
    if np.count_nonzero(reach) < len(reach):  # where the others all give one value, its size is the only measure
        reach = np.where(reach > 0, reach, np.where(centre != 0, np.abs(centre), np.nan))
    lowest, highest = quantiles[..., 0], quantiles[..., -1]
    far = np.maximum(highest - centre, centre - lowest) / (_FAR * reach)
    if np.count_nonzero(apart := (lowest > high) | (highest < low)):
        logs = np.concatenate((ranked[..., 0, middle].T, quantiles[..., middle]), axis=1)
        np.log(logs, out=logs, where=~block.answers.log_scale[:, None])
        off = np.abs(logs - logs[:, 1:2])
        off = off[:, 3:] / np.maximum(_FAR_IN_LOGS * np.maximum(off[:, :1], off[:, 2:3]), _LOG_FACTOR)
        np.fmax(far, off, out=far, where=apart & (off < np.inf))
    far[count < 3] = 0.0
    return far


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def stretches(block: QuantileBlock, pools: CurvePools) -> Floats | None:
    """(items, experts) how far a light answer draws the pool's tails out, over the span of the other answers.

    It sets the tails of all those that end with the range. If none does, it counts by its part in the variance.
    """
    drawing, weights = pools.drawing, pools.weights[:, 0]
    if weights.shape != block.answered.shape or not np.count_nonzero(light := is_light(weights, block.answered)):
        return None  # a pool that has become one answer takes its range from none that is light
    extents, observed = drawing.answers.extents(), drawing.answers.observed[:, None]
    heavy = np.where(light[..., None], np.nan, extents)
    low, high = np.fmin.reduce(heavy[..., 0], axis=1)[:, None], np.fmax.reduce(heavy[..., -1], axis=1)[:, None]
    low, high = np.where(observed < low, observed, low), np.where(observed > high, observed, high)
    beyond = np.maximum(low - extents[..., 0], extents[..., -1] - high) / (high - low)
    if drawing.curves.ends_with_range is True:
        return beyond
    return beyond * np.where(
        (drawing.curves.ends_with_range & ~light).any(axis=1, keepdims=True), 1.0, np.sqrt(weights)
    )
