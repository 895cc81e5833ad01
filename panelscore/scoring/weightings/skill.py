"""Skill weights: more weight for those whose answers came closer to the realizations than the others' did.

On each calibration item, r = ln(loss / the experts' mean loss + `_FLOOR`), less its mean over the experts. An
expert with n answers has the log weight -`_SHARPNESS` * sum of r / (n + `_PRIOR_ITEMS`).

The loss of quantiles is their pinball loss. docs/evidence.md says how the constants were chosen.
"""

import numpy as np

from panelscore.scoring.arrays import Floats, masked_mean
from panelscore.scoring.trials import Trials

_SHARPNESS = 4.0
# Everybody starts with this many average answers, so that a short record earns little.
_PRIOR_ITEMS = 5
# One lucky hit with a loss near 0 must not decide the weights.
_FLOOR = 0.05


def skill_weights(trials: Trials) -> Floats:
    loss = trials.assessed.joined(lambda block: block.loss).T
    scored = ~np.isnan(loss)
    mean = masked_mean(loss, scored)
    logs = np.log(loss / np.where(mean > 0, mean, 1.0) + _FLOOR)
    relative = (logs - masked_mean(logs, scored)).T.reshape(trials.experts.term.shape)
    total = np.add.reduce(np.where(trials.scored, relative, 0.0))
    return np.where(trials.counts > 0, -_SHARPNESS * total / (trials.counts + _PRIOR_ITEMS), -np.inf)[None]
