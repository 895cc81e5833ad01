"""Skill weights: more weight for those whose answers came closer to the realizations than the others' did.

On each calibration item, r = ln(loss / the experts' mean loss + `_FLOOR`), less its mean over the experts. An
expert with n answers has the log weight -`_SHARPNESS` * sum of r / (n + `_PRIOR_ITEMS`).

The loss of a quantity is its pinball loss. The log of a Brier score would reward saying 0 and 1, and on a foregone
conclusion its ratio to the mean is noise. So on events and choices the ratio is taken once: of the expert's sum to the
sum of the means on the same items, with `_PRIOR_ITEMS` average answers added to both. Its log stands for the r of each
of those answers. docs/evidence.md says how the constants were chosen.
"""

import numpy as np

from panelscore.scoring.arrays import Bools, Floats, masked_mean
from panelscore.scoring.trials import Trials

_SHARPNESS = 4.0
# Everybody starts with this many average answers, so that a short record earns little.
_PRIOR_ITEMS = 5
# One lucky hit with a loss near 0 must not decide the weights.
_FLOOR = 0.05


def skill_weights(trials: Trials) -> Floats:
    experts, total = trials.experts, np.zeros(trials.counts.shape)
    quantities = trials.scored & (experts.bins >= 0) if experts.stated else trials.scored
    if experts.stated:
        total = _brier_total(experts.term, trials.scored ^ quantities)
    if np.count_nonzero(quantities):
        loss = trials.assessed.joined(lambda block: block.loss).T
        scored = ~np.isnan(loss)
        mean = masked_mean(loss, scored)
        logs = np.log(loss / np.where(mean > 0, mean, 1.0) + _FLOOR)
        relative = (logs - masked_mean(logs, scored)).T.reshape(experts.term.shape)
        total += np.add.reduce(np.where(quantities, relative, 0.0))
    return np.where(trials.counts > 0, -_SHARPNESS * total / (trials.counts + _PRIOR_ITEMS), -np.inf)[None]


def _brier_total(terms: Floats, counted: Bools) -> Floats:
    """What stands for the sum of r (trials, experts), from arrays (items, trials or 1, experts)."""
    own, counts = np.where(counted, terms, 0.0), np.add.reduce(counted)
    means = own.sum(axis=2) / np.maximum(counted.sum(axis=2), 1)
    sums, usual = np.add.reduce(own), np.einsum("ite,it->te", counted, means)
    prior = _PRIOR_ITEMS * sums.sum(axis=1, keepdims=True) / np.maximum(counts.sum(axis=1, keepdims=True), 1) + 1e-300
    return (counts + _PRIOR_ITEMS) * np.log((sums + prior) / (usual + prior))
