"""The decision makers of a batch of trials, by the rules of `app.scoring.decision_maker`.

A trial is one panel with a mask of the items that its weights rest on. An item's range, PITs and information do not
depend on the other items, so trials that differ only in their items share one `Assessed`. Trials with different
experts each have their own copy of the items, stacked in one `Assessed`. Outcomes here have the axes
(items, trials, forecasters).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.scoring.arrays import Bools, Floats, Ints
from app.scoring.decision_maker import Assessed
from app.scoring.interpolation import with_ends
from app.scoring.outcomes import Outcomes, join
from app.scoring.pooling import pool, tabulate_cdfs
from app.scoring.sa_tests import SA_TESTS
from app.scoring.weights import log_combined, normalise, reaches

# Items are mixed in blocks of about this many CDF values, which stay in the cache.
_BLOCK_VALUES = 1 << 17
# The most values in one item's table of CDFs. Past it every mixture is swept, which needs no table.
TABLE_VALUES = 1 << 22
# A sweep costs about as much as tabulating this many experts.
_EXPERTS_PER_SWEEP = 10


@dataclass(frozen=True)
class Scores:
    """Arrays of (trials, forecasters). NaN where `count`, the number of calibration items, is 0."""

    count: Ints
    log_sa: Floats
    information: Floats

    @property
    def log_combined(self) -> Floats:
        return log_combined(self.log_sa, self.information)


@dataclass(frozen=True)
class Pooled:
    """Each trial's decision maker on every item, those outside its mask too.

    Attributes:
        cutoff: (trials,)
        quantiles: (items, trials, levels) on the axes; NaN where nobody with weight answered.
        untrained: (trials,) whether performance weights had no answered calibration item to rest on.
    """

    cutoff: Floats
    outcomes: Outcomes
    quantiles: Floats
    untrained: Bools


def rearranged(outcomes: Outcomes, change: Callable[[NDArray[Any]], NDArray[Any]]) -> Outcomes:
    return Outcomes(*map(change, (outcomes.pit, outcomes.pit_below, outcomes.bins, outcomes.information)))


class Trials:
    """`assessed` holds `copies` copies of the items: one for all trials, or one for each."""

    def __init__(self, assessed: Assessed, copies: int = 1) -> None:
        self.assessed, self._copies = assessed, copies
        self._n_items = len(assessed.resolution) // copies
        self.experts = rearranged(assessed.outcomes, self.by_copy)

    def by_copy(self, stacked: NDArray[Any]) -> NDArray[Any]:
        """From (copies * items, ...) to (items, copies, ...)."""
        return stacked.reshape(self._copies, self._n_items, *stacked.shape[1:]).swapaxes(0, 1)

    def score(self, outcomes: Outcomes, items: Bools, given: Ints | slice = slice(None)) -> Scores:
        """Score forecasters on each trial's items (trials, items), as if the panel had no others.

        `given` names the items that the outcomes are of, if not all.
        """
        options, kept = self.assessed.options, items.T[given, :, None]
        bins = np.where(kept, outcomes.bins, -1)
        shape, flat = bins.shape[1:], (len(bins), -1)
        pit = np.where(kept, outcomes.pit, np.nan).reshape(flat)
        masked = Outcomes(pit, pit, bins.reshape(flat), np.broadcast_to(outcomes.information, bins.shape).reshape(flat))
        sample = masked.sample(self.assessed.panel.levels, None, options.calibration_power)
        if options.chi2_count == "smallest":
            sample = replace(sample, common_count=self._smallest_count(items).repeat(shape[1]))
        return Scores(
            count=sample.count.reshape(shape),
            log_sa=SA_TESTS[options.test](sample).log_p.reshape(shape),
            information=masked.calibration_information().reshape(shape),
        )

    def decide(self, items: Bools) -> Pooled:
        """The decision makers whose weights and cutoffs rest on each trial's items (trials, items)."""
        options, trials = self.assessed.options, len(items)
        if options.by_performance:
            experts = self.score(self.experts, items)
            log_weights, cutoff = self._performance_weights(experts, items)
            untrained = experts.count.sum(axis=1) == 0
        else:
            given = self.assessed.panel.user_weights  # all 1 under equal weighting
            with np.errstate(divide="ignore"):
                log_weights = np.broadcast_to(np.log(given), (1, trials, len(given)))
            cutoff, untrained = np.zeros(trials), np.zeros(trials, dtype=bool)
        everyone = np.ones((trials, 1, log_weights.shape[-1]), dtype=bool)
        outcomes, quantiles = self._mix(log_weights, everyone, np.arange(self._n_items))
        return Pooled(cutoff, outcomes, quantiles[:, :, 0], untrained)

    def _smallest_count(self, items: Bools) -> Ints:
        counts = (items.T[..., None] & (self.experts.bins >= 0)).sum(axis=0)
        return np.where(counts > 0, counts, self._n_items).min(axis=1)

    def _performance_weights(self, experts: Scores, items: Bools) -> tuple[Floats, Floats]:
        """Log weights (items or 1, trials, experts) with the cutoffs applied, and the cutoffs."""
        options = self.assessed.options
        information = self.experts.information if options.weighting == "item" else experts.information[None]
        log_weights = log_combined(experts.log_sa, information)
        if options.cutoff == "optimize":
            log_cutoff = self._best_log_cutoffs(experts.log_sa, log_weights, items)
            cutoff = np.exp(log_cutoff)
        else:
            cutoff = np.full(len(items), options.cutoff)
            with np.errstate(divide="ignore"):
                log_cutoff = np.log(cutoff)
        return np.where(reaches(experts.log_sa, log_cutoff[:, None]), log_weights, -np.inf), cutoff

    def _best_log_cutoffs(self, log_sa: Floats, log_weights: Floats, items: Bools) -> Floats:
        cutoffs = _candidate_cutoffs(log_sa)
        calibration = np.flatnonzero((self.experts.bins >= 0).any(axis=(1, 2)) & items.any(axis=0))
        if not len(calibration):
            return cutoffs[:, 0]
        outcomes, _ = self._mix(log_weights, reaches(log_sa[:, None], cutoffs[..., None]), calibration)
        combined = self.score(outcomes, items, calibration).log_combined
        best = reaches(combined, combined.max(axis=1, keepdims=True)).argmax(axis=1)
        return cutoffs[np.arange(len(best)), best]

    def _mix(self, log_weights: Floats, members: Bools, items: Ints) -> tuple[Outcomes, Floats]:
        """The outcomes and quantiles (items, trials, mixtures, levels) of members (trials, mixtures, experts)."""
        trials, mixtures, experts = members.shape
        points = experts * len(self.assessed.panel.levels)
        per_copy = trials * mixtures // self._copies
        tabulated = per_copy > 1 and experts <= _EXPERTS_PER_SWEEP * per_copy and experts * points <= TABLE_VALUES
        step = max(1, _BLOCK_VALUES // (self._copies * points * max(per_copy, experts * tabulated)))
        answered = self.by_copy(self.assessed.distributions.answered)

        parts = []
        for block in np.split(items, range(step, len(items), step)):
            logs = np.where(answered[block], log_weights[block] if len(log_weights) > 1 else log_weights, -np.inf)
            weights = normalise(np.where(members, logs[:, :, None], -np.inf))
            rows = (block[:, None] + self._n_items * np.arange(self._copies)).ravel()
            parts.append(self._mix_rows(rows, weights.reshape(len(rows), per_copy, experts), tabulated))
        shape = (len(items), trials, mixtures)
        outcomes = rearranged(join([outcomes for outcomes, _ in parts], axis=0), lambda array: array.reshape(shape))
        return outcomes, np.concatenate([quantiles for _, quantiles in parts]).reshape(*shape, -1)

    def _mix_rows(self, rows: Ints, weights: Floats, tabulated: bool) -> tuple[Outcomes, Floats]:
        assessed, levels = self.assessed, self.assessed.panel.levels
        knots, probabilities = assessed.distributions.knots[rows], assessed.distributions.probabilities
        if tabulated:
            quantiles = tabulate_cdfs(knots, probabilities).mix(weights).quantiles(levels)
        else:
            swept = [pool(knots, probabilities, one).quantiles(levels) for one in weights.swapaxes(0, 1)]
            quantiles = np.concatenate(swept, axis=1)
        pooled = with_ends(quantiles, knots[:, 0, 0], knots[:, 0, -1])
        outcomes = assessed.mixed(weights, pooled, rows)
        return outcomes, quantiles


def _candidate_cutoffs(log_sa: Floats) -> Floats:
    """Each trial's distinct log SAs, rising. A trial that has fewer than another goes on with its lowest again."""
    ordered = np.sort(log_sa, axis=1)
    repeated = np.isnan(ordered)
    repeated[:, 1:] |= reaches(ordered[:, :-1], ordered[:, 1:])
    first = repeated.argsort(axis=1, kind="stable")[:, : max(1, (~repeated).sum(axis=1).max())]
    return np.take_along_axis(np.where(repeated, ordered[:, :1], ordered), first, axis=1)
