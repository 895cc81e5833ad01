"""Ways to weigh the experts. A new weighting is one module and one line in `WEIGHTINGS`.

Those here are the Classical Model's, with its equal and user weights (Cooke, Experts in Uncertainty, 1991).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from panelscore.scoring.arrays import Floats
from panelscore.scoring.trials import Trials
from panelscore.scoring.weightings.skill import skill_weights
from panelscore.scoring.weights import log_combined


def global_weights(trials: Trials) -> Floats:
    """Statistical accuracy times the expert's mean information over the calibration items."""
    return trials.expert_scores.log_combined[None]


def item_weights(trials: Trials) -> Floats:
    """Statistical accuracy times the information of the expert's answer to each item."""
    return log_combined(trials.expert_scores.log_sa, trials.experts.information)


def equal_weights(trials: Trials) -> Floats:
    return np.zeros((1, *trials.counts.shape))


@np.errstate(divide="ignore")
def user_weights(trials: Trials) -> Floats:
    return equal_weights(trials) + np.log(trials.assessed.options.user_weights)


class Weighting(NamedTuple):
    """A way to weigh the experts.

    Attributes:
        log_weights: Gives the logs (items or 1, trials, experts) of weights on any scale; -inf is no weight.
        label, description: Its name in a menu, and a phrase on what a weight is.
        rewards: What the weights reward, for a reader who knows no statistics, if they are learned from the
            calibration items.
        has_cutoff: Whether experts with an SA below the cutoff lose their weight.
        by_item: Whether the weights differ from item to item.
        cost: Of each answer in each trial, beyond the experts' scores, in units of about 10 ns.
    """

    log_weights: Callable[[Trials], Floats]
    label: str
    description: str
    rewards: str | None = None
    has_cutoff: bool = False
    by_item: bool = False
    cost: float = 0.0

    @property
    def trained(self) -> bool:
        return self.rewards is not None


_BOTH, _CLOSE = "being both accurate and informative", "forecasts that lay close to the true values"
WEIGHTINGS = {
    "global": Weighting(global_weights, "Global", "SA times mean information", _BOTH, has_cutoff=True),
    "item": Weighting(
        item_weights, "Item", "SA times the information on each item", _BOTH, has_cutoff=True, by_item=True, cost=2
    ),
    "equal": Weighting(equal_weights, "Equal", "the same for everybody"),
    "user": Weighting(user_weights, "User", "chosen by the analyst"),
    "skill": Weighting(
        skill_weights, "Skill", "more for a lower pinball loss or Brier score on the calibration items", _CLOSE, cost=1
    ),
}
