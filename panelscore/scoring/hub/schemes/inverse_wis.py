"""A weight of relative WIS to the power of minus `power`. Other kinds of forecast go by their own loss."""

from dataclasses import dataclass

import numpy as np

from panelscore.scoring.hub.schemes.base import Ratings, Scheme
from panelscore.scoring.hub.skill import log_relative_skill

# A model that has never erred takes all the weight, where a division by its score of 0 would leave none defined.
_LEAST_SCORE = 1e-300


@dataclass
class InverseWis(Scheme):
    power: float

    label, description = "Inverse WIS", "relative WIS to the power of minus `power`"
    compares_scores = True

    @np.errstate(over="ignore")
    def rate(self, round_id: str) -> Ratings:
        """Relative skill, for a plain mean would favour the models that forecast only small places or quiet weeks."""
        past, loss = self.past, self.past.measured(round_id, "loss")
        log_skill = log_relative_skill(past.entry, past.group, past.task, loss, floor=_LEAST_SCORE)
        return Ratings(-self.power * log_skill, {"wis_relative_skill": np.exp(log_skill)})
