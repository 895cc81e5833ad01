"""The plain convolution, backwards: the chance to reach the statistic from each sum so far, an item at a time.

Every term is positive, so it is exact to rounding. It costs the count of items times the observed sum.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from panelscore.scoring.arrays import Floats
from panelscore.scoring.sum_of_briers.sums import Sums, batches

_CACHED_VALUES = 1 << 15
# The lower tail is 1 less the upper, which rounding leaves no nearer to 1 than this.
_NEAREST_TO_ONE = -1e-14


def widths(sums: Sums) -> Floats:
    """The count of sums from -1, which gives the chance of a larger statistic, to where it is reached for certain."""
    return sums.observed + np.ceil(sums.squares[1] / sums.unit) + 2


def log_tails(sums: Sums) -> Floats:
    """NaN where underflow has taken digits."""
    found, needed = np.empty((2, len(sums.unit))), widths(sums)
    for _, rows in batches(np.ceil(6 * np.log2(needed + 64)), lambda key: 2 ** (key / 6), _CACHED_VALUES):
        found[:, rows] = _convolve(sums.of(rows), int(needed[rows].max()))
    with np.errstate(divide="ignore"):
        logs = np.log(found)
    logs[0, needed == 2], logs[1] = 0.0, np.minimum(logs[1], _NEAREST_TO_ONE)  # a sum of 0 is reached for certain
    return np.where(found[0] > 1e-285, logs, np.nan)


def _convolve(sums: Sums, width: int) -> Floats:
    chances, rises = sums.chances.T[:, :, None].copy(), np.minimum(sums.rises.T, width).astype(np.intp)
    excess = np.arange(-1.0, width - 1 + rises.max()) - sums.observed[:, None]
    reach = np.exp(sums.log_reach(excess)) if sums.squares[0].any() else (excess >= 0).astype(float)
    windows, rows = sliding_window_view(reach, width, axis=1), np.arange(len(reach))[:, None]
    # The items that are still to come can lead only to the sums up to their total.
    spans = rises.max(axis=2)
    ends = np.minimum((spans.sum(axis=0) - spans.cumsum(axis=0)).max(axis=1) + 2, width).tolist()
    sizes = np.count_nonzero(chances.any(axis=(1, 2)), axis=1).tolist()
    for item, (end, size) in enumerate(zip(ends, sizes, strict=True)):
        np.matmul(chances[item, ..., :size], windows[rows, rises[item, :, :size], :end], out=reach[:, None, :end])
    return reach[:, 1::-1].T
