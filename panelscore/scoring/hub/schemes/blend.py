"""The mean of two ensembles that err differently: the adaptive one, and the members' linear pool with equal weights."""

import numpy as np

from panelscore.scoring.hub.schemes.adaptive import Adaptive
from panelscore.scoring.hub.schemes.base import Pooled
from panelscore.scoring.kinds.quantiles import linear_pool


class Blend(Adaptive):
    """The pool learns nothing and is wide where the members disagree, which hedges what `adaptive` has learned.

    They are averaged level by level, and the pool has normal interpolation. Nothing in that is tuned. A member in
    another unit would hold the pool's outer levels, so it is left out of the pool on tasks that have any other.
    """

    label = "Blend"
    description = "the mean of adaptive and the equal linear pool with normal interpolation"
    equal_share, pool_cost = 0.5, 60

    def pool(self, round_id: str, method: str) -> list[Pooled]:
        parts, suspects = [], self.past.in_other_units(round_id)
        for part in super().pool(round_id, method):
            members, held = part.members, part.members.entries >= 0
            sound = held & ~np.isin(members.entries, suspects)
            held = np.where(sound.any(axis=1, keepdims=True), sound, held)
            values, weights = np.where(held[..., None], members.values, np.nan), held / held.sum(axis=1, keepdims=True)
            mixed = linear_pool(values, weights, members.levels, 0.0, "normal")
            parts.append(part._replace(values=(part.values + mixed) / 2))
        return parts
