"""The random expert hypothesis: that it does not matter who gave which answer.

Each item's answers are dealt out again among the experts who answered it. Ranges, PITs and information stay with the
answers and every expert keeps the same items, so the test is an exact permutation test.
"""

import numpy as np

from panelscore.scoring.arrays import Bools, Floats, Ints, random_bits
from panelscore.scoring.assessment import Assessed
from panelscore.scoring.trials import Trials

STATISTICS = ("best_sa", "mean_sa", "spread_sa", "best_combined_score", "mean_combined_score", "spread_combined_score")
# Equal scores that were summed in another order have a spread of about 1e-16 of their size, which is none.
_LEAST_SPREAD = 1e-12


def shuffles(answered: Bools, seed: int, start: int, stop: int) -> Ints:
    """For shuffles `start` to `stop`, whose answer each expert gets (items, shuffles, experts)."""
    keys = random_bits((seed,), start, stop, answered.size).reshape(-1, *answered.shape).swapaxes(0, 1)
    # Those who skipped an item sort last and in their own order on both sides, so they keep their places.
    givers = np.where(answered[:, None], keys >> 1, np.uint64(2**63)).argsort(axis=-1, kind="stable")
    place = (~answered).argsort(axis=-1, kind="stable").argsort(axis=-1)
    return np.take_along_axis(givers, place[:, None], axis=-1)


def log_statistics(assessed: Assessed, givers: Ints) -> Floats:
    """The logs of the `STATISTICS` (shuffles, 6), which can be compared also where the scores underflow."""
    scores = Trials(assessed).score(assessed.outcomes.dealt(givers))
    scored = ~np.isnan(scores.log_sa[0])
    return np.column_stack([*_describe(scores.log_sa[:, scored]), *_describe(scores.log_combined[:, scored])])


def observed_log_statistics(assessed: Assessed) -> Floats:
    items, experts = assessed.outcomes.term.shape
    return log_statistics(assessed, np.broadcast_to(np.arange(experts), (items, 1, experts)))[0]


def _describe(logs: Floats) -> tuple[Floats, Floats, Floats]:
    """The logs of the largest, the mean and the standard deviation. Sorting makes the experts' order immaterial."""
    logs = np.sort(logs, axis=1)
    top = np.maximum(logs[:, -1], -np.finfo(float).max)
    shares = np.exp(logs - top[:, None])
    spread = shares.std(axis=1)
    with np.errstate(divide="ignore"):
        return logs[:, -1], top + np.log(shares.mean(axis=1)), top + np.log(spread * (spread > _LEAST_SPREAD))
