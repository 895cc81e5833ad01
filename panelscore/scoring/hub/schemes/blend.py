"""The mean of two ensembles that err differently: the adaptive one, and the members' linear pool with equal weights."""

import numpy as np

from panelscore.scoring.hub.schemes.adaptive import Adaptive
from panelscore.scoring.hub.schemes.base import Pooled
from panelscore.scoring.kinds.quantiles import linear_pool


class Blend(Adaptive):
    """The pool learns nothing and is wide where the members disagree, which hedges what `adaptive` has learned.

    They are averaged level by level, and the pool has normal interpolation. Nothing in that is tuned.
    """

    label = "Blend"
    description = "the mean of adaptive and the equal linear pool with normal interpolation"
    equal_share, pool_cost = 0.5, 60

    def pool(self, round_id: str, method: str) -> list[Pooled]:
        parts = []
        for part in super().pool(round_id, method):
            members, held = part.members, part.members.entries >= 0
            mixed = linear_pool(members.values, held / np.sum(held, 1, keepdims=True), members.levels, 0.0, "normal")
            parts.append(part._replace(values=(part.values + mixed) / 2))
        return parts
