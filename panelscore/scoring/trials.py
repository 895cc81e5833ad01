"""Trials: scorings of one panel that differ in the items or the experts that count. A plain scoring is one trial.

An item's range, PITs and information do not depend on the other items, so trials that differ only in their items share
one `Assessed`. Trials with different experts each have their own copy of the items in it.
"""

from dataclasses import dataclass

import numpy as np

from panelscore.scoring.arrays import ALL, Bools, Floats, Ints, Rows
from panelscore.scoring.assessment import Assessed
from panelscore.scoring.outcomes import Outcomes, masked_mean
from panelscore.scoring.sa_tests import SA_TESTS, Evidence
from panelscore.scoring.weights import log_combined


@dataclass(slots=True)
class Scores:
    """Arrays of (trials, forecasters). NaN where `count`, the number of calibration items, is 0."""

    count: Ints
    log_sa: Floats
    information: Floats

    @property
    def log_combined(self) -> Floats:
        return log_combined(self.log_sa, self.information)


class Trials:
    """`items` (trials, items) says which items count in each trial. By default all do, in a trial for each copy.

    Attributes:
        experts: The experts' outcomes (items, copies, experts).
        scored: (items, trials, experts) the answers to calibration items that count.
        counts: (trials, experts) how many of those each expert has.
    """

    def __init__(self, assessed: Assessed, items: Bools | None = None) -> None:
        self.assessed, self.experts = (
            assessed,
            assessed.outcomes.reshape(-1, assessed.copies, len(assessed.panel.expert_ids)),
        )
        self._kept = None if items is None else items.T[..., None]
        self.scored = self.experts.bins >= 0 if self._kept is None else (self.experts.bins >= 0) & self._kept
        self.counts: Ints = np.add.reduce(self.scored)
        self._smallest_count: int | Ints | None = None
        if assessed.options.chi2_count == "smallest" and len(self.counts) == 1:
            self._smallest_count = min(filter(None, self.counts[0].tolist()), default=0)
        elif assessed.options.chi2_count == "smallest":
            self._smallest_count = np.where(self.counts > 0, self.counts, len(self.scored)).min(axis=1)
        self._expert_scores: Scores | None = None

    @property
    def expert_scores(self) -> Scores:
        if self._expert_scores is None:
            self._expert_scores = self.score(self.experts)
        return self._expert_scores

    def score(self, outcomes: Outcomes, items: Rows = ALL, trials: Rows = ALL) -> Scores:
        """Score forecasters as if the panel had only each trial's items.

        The outcomes are (items, trials or 1, forecasters). If they are not of all items and trials, name those.
        """
        pit, bins = outcomes.pit, outcomes.bins
        if self._kept is not None:
            kept = self._kept[items][:, trials]
            pit, bins = np.where(kept, pit, np.nan), np.where(kept, bins, -1)
        sample = self.sample(pit, bins, trials)
        count = sample.count.reshape(bins.shape[1:])
        log_sa = SA_TESTS[self.assessed.options.test](sample).log_p.reshape(count.shape)
        return Scores(count, log_sa, masked_mean(outcomes.information, bins >= 0, count))

    def sample(self, pit: Floats, bins: Ints, trials: Rows = ALL) -> Evidence:
        """What the tests of statistical accuracy need, from arrays of (items, trials, forecasters).

        The sample has a row for each forecaster of each trial in turn.
        """
        levels, slots = self.assessed.panel.levels, len(self.assessed.panel.levels) + 2
        rows = bins.reshape(len(bins), -1)
        size = rows.shape[1] * slots
        counts = np.bincount((rows + np.arange(1, size, slots)).ravel(), minlength=size).reshape(-1, slots)[:, 1:]
        common = self._smallest_count
        if isinstance(common, np.ndarray):
            common = common[trials].repeat(bins.shape[-1])
        return Evidence(pit.reshape(rows.shape).T, levels, counts, common, self.assessed.options.calibration_power)
