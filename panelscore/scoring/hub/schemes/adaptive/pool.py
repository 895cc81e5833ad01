"""The members' forecasts as one: a trimmed mean that sets wild values aside."""

import numpy as np

from panelscore.scoring.arrays import Bools, Floats
from panelscore.scoring.hub.schemes.adaptive.consensus import ScaledMembers
from panelscore.scoring.hub.schemes.adaptive.constants import Constants

# What is left of a wild value's weight. It counts only where every member is wild.
_WILD_SHARE = 1e-200
# Keeps the logarithm finite.
_LOWEST = np.nextafter(-1, 0)


def robust_pool(
    block: ScaledMembers, weights: Floats, reach: Floats, constants: Constants, signed: bool = False
) -> tuple[Floats, Bools]:
    """The pooled quantiles on the round's scale, and for each task and place whether a value was set aside.

    At each level the mean is over the members' weight from `trim` to 1 - `trim`. That cannot stop a member that holds
    much of the weight, so a value further than the task's `reach` from the members' median takes no part.

    Unless the target is `signed`, a value at the log distance d below that median enters as exp(d) - 1. So neither a
    member's 0 nor a member's huge value drags the mean far, as the one would on the log scale and the other off it.

    References
    ----------
    Jose, Grushka-Cockayne and Lichtendahl (2014), Trimmed opinion pools and the crowd's calibration problem.

    Examples
    --------
    >>> from panelscore.scoring.hub.schemes.adaptive.consensus import Consensus
    >>> from panelscore.scoring.hub.schemes.base import Members
    >>> medians = Members(np.array([0]), np.array([0.5]), np.array([[[10.0], [10], [1e6]]]), np.array([[0, 1, 2]]))
    >>> consensus = Consensus([medians], np.array([0]))
    >>> pooled, wild = robust_pool(consensus.blocks[0], np.array([[0.1, 0.1, 0.8]]), np.array([3.0]), Constants())
    >>> consensus.scale.back(pooled).round(6), wild
    (array([[10.]]), array([[False, False,  True]]))
    """
    apart = np.array(block.values.transpose(0, 2, 1), order="C") - block.median[..., None]
    tasks, n_levels, places = apart.shape
    np.copyto(apart, 0.0, where=(block.members.entries < 0)[:, None])
    wild = np.abs(apart) > reach[:, None, None]
    shares = np.where(wild, _WILD_SHARE * weights[:, None], weights[:, None])
    order = apart.argsort() + places * np.arange(tasks * n_levels).reshape(tasks, n_levels, 1)
    if not signed:
        np.expm1(apart, out=apart, where=apart < 0)
    mean = trimmed_mean(apart.ravel()[order], shares.ravel()[order], constants.trim)
    if not signed:
        mean = np.maximum(np.log1p(mean.clip(_LOWEST, 0)) + mean.clip(0), -block.median)
    return np.sort(block.median + mean), np.asarray(wild.any(axis=1))


def trimmed_mean(ordered: Floats, weights: Floats, trim: float) -> Floats:
    """The mean of the values without the share `trim` of the weight at each end.

    With Q the weighted quantile function of the values, it is the integral of Q from trim to 1 - trim, over 1 - 2 trim.
    The members are on the last axis, in rising order. Weights need not sum to 1.

    Examples
    --------
    >>> float(trimmed_mean(np.array([1.0, 2, 4, 1000]), np.ones(4), 0.25))
    3.0
    """
    reached = weights.cumsum(axis=-1)
    reached /= reached[..., -1:]
    shares = np.diff(reached.clip(trim, 1 - trim, out=reached), axis=-1, prepend=trim)
    mean: Floats = np.einsum("...m,...m->...", shares, ordered) / (1 - 2 * trim)
    return mean
