"""The tabulated null distributions of the two quadratic statistics, Cramer-von Mises and Anderson-Darling.

A table has a row for each n up to `LARGEST_N` and row 0 for the limit. It holds log odds + decay * statistic against
a position that stretches the statistic's range over the whole line. That is nearly straight at both ends, so linear
interpolation keeps relative accuracy however far out. scripts/make_quadratic_tables.py makes the tables.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy.special import log_expit

from panelscore.scoring.arrays import Floats, Ints

LARGEST_N = 64
TABLES = Path(__file__).with_name("tables")
# Each row covers the positions from -REACH to REACH.
REACH = 100.0

_TINY = 1e-30
# The body hands over to the tail between these values of ln p.
_BODY_ENDS, _TAIL_BEGINS = -4.0, -8.0


@dataclass(frozen=True)
class QuadraticTable:
    """One statistic's table.

    Attributes:
        path: The file, of shape (position or value, row, node).
        decay: The limit's tail falls as exp(-decay * statistic).
        lowest: The smallest value of the statistic at a given n.
    """

    path: Path
    decay: float
    lowest: Callable[[int], float]

    def log_sf(self, n: int | Ints, statistic: Floats, gap: Floats | float = 1.0) -> Floats:
        """ln p from row n. `gap` is the distance to the statistic's largest value, where it has one."""
        position = np.log(np.maximum(statistic - self._lowest[n], _TINY) / np.maximum(gap, _TINY))
        return log_expit(np.interp(position + 3 * REACH * n, *self._nodes) - self.decay * statistic)

    @cached_property
    def _lowest(self) -> Floats:
        return np.array([0.0, *map(self.lowest, range(1, LARGEST_N + 1))])

    @cached_property
    def _nodes(self) -> tuple[Floats, Floats]:
        """The rows end to end, so that one search serves a batch of mixed sizes."""
        positions, values = np.load(self.path).astype(float)
        return (positions + 3 * REACH * np.arange(LARGEST_N + 1)[:, None]).ravel(), values.ravel()


def extrapolate(
    limit: Callable[[Floats | float], Floats],
    anchor: Callable[[Floats | float], Floats],
    share: Floats | float,
    rate_loss: Floats | float = 0.0,
) -> Floats:
    """ln p at size n, from the null distribution at a smaller size, the anchor.

    It holds for statistics that grow in proportion to n when the forecaster is wrong.
    In the body, the distance to the limit falls as 1 / n at a fixed statistic. In the tail it depends on statistic / n
    alone, apart from `rate_loss`.

    Args:
        limit: ln p in the limit of large n, at the statistics times the argument.
        anchor: The same at the anchor's size.
        share: The anchor's size over n.
        rate_loss: (n - anchor's size) times the amount by which the large-deviation rate exceeds that of the limit.
    """
    log_limit = limit(1.0)
    body = (1 - share) * log_limit + share * anchor(1.0)
    tail = log_limit + anchor(share) - limit(share) - rate_loss
    weight = np.clip((log_limit - _BODY_ENDS) / (_TAIL_BEGINS - _BODY_ENDS), 0, 1)
    return (1 - weight) * body + weight * tail
