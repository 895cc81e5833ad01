"""Skill weights: more weight for those whose quantiles came closer to the realizations than the others' did.

On each calibration item, r = ln(pinball loss / the experts' mean loss + `_FLOOR`), less its mean over the experts. An
expert with n answers has the log weight -`_SHARPNESS` * sum of r / (n + `_PRIOR_ITEMS`).

docs/weighting.md says how the constants were chosen.
"""

import numpy as np

from panelscore.scoring.arrays import Floats
from panelscore.scoring.kinds.quantiles import pinball_loss
from panelscore.scoring.outcomes import masked_mean
from panelscore.scoring.trials import Trials

_SHARPNESS = 4.0
# Everybody starts with this many average answers, so that a short record earns little.
_PRIOR_ITEMS = 5
# One lucky hit with a loss near 0 must not decide the weights.
_FLOOR = 0.05


def skill_weights(trials: Trials) -> Floats:
    assessed, distributions = trials.assessed, trials.assessed.distributions
    loss = pinball_loss(distributions.knots[..., 1:-1], assessed.panel.levels, distributions.observed).T
    scored = ~np.isnan(loss)
    mean = masked_mean(loss, scored)
    logs = np.log(loss / np.where(mean > 0, mean, 1.0) + _FLOOR)
    relative = assessed.by_copy((logs - masked_mean(logs, scored)).T)
    total = np.add.reduce(np.where(trials.scored, relative, 0.0))
    return np.where(trials.counts > 0, -_SHARPNESS * total / (trials.counts + _PRIOR_ITEMS), -np.inf)[None]
