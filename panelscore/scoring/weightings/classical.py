"""The Classical Model's weights, and its equal and user weights (Cooke, Experts in Uncertainty, 1991)."""

import numpy as np

from panelscore.scoring.arrays import Floats
from panelscore.scoring.trials import Trials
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
