"""Trials: scorings of one panel that differ in the items or the experts that count. A plain scoring is one trial.

An item's range, PITs and information do not depend on the other items, so trials that differ only in their items share
one `Assessed`. Trials with different experts each have their own copy of the items in it.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from panelscore.scoring.arrays import ALL, Bools, Columns, Floats, Ints, Rows, masked_mean
from panelscore.scoring.assessment import Assessed
from panelscore.scoring.outcomes import Outcomes
from panelscore.scoring.sa_tests import SA_TESTS, Evidence, PValues
from panelscore.scoring.sa_tests.evidence import count_bins
from panelscore.scoring.weights import log_combined


@dataclass(slots=True)
class TrialScores:
    """Arrays of (trials, forecasters). NaN where `count`, the number of calibration items, is 0, or where the test
    sees none of them.
    """

    count: Ints
    log_sa: Floats
    information: Floats
    test: PValues

    @property
    def log_combined(self) -> Floats:
        return log_combined(self.log_sa, self.information)

    def columns(self, prefix: str = "") -> Columns:
        """The scores of each trial's first forecaster."""
        sa, information = np.exp(self.log_sa[:, 0]), self.information[:, 0]
        return {f"{prefix}sa": sa, f"{prefix}information": information, f"{prefix}combined_score": sa * information}

    def reasons(self, no_weight: Bools) -> NDArray[Any]:
        """Why that forecaster has no scores, or None."""
        return np.array([None, "no_realizations", "no_weight"])[np.isnan(self.log_sa[:, 0]) * (1 + no_weight)]


class Trials:
    """`items` (trials, items) says which items count in each trial. By default all do, in a trial for each copy.

    Attributes:
        experts: The experts' outcomes (items, copies, experts).
        scored: (items, trials, experts) the answers to calibration items that count.
        counts: (trials, experts) how many of those each expert has.
    """

    def __init__(self, assessed: Assessed, items: Bools | None = None) -> None:
        self.assessed, self._kept = assessed, None if items is None else items.T[..., None]
        self.experts = assessed.outcomes.reshape(assessed.copies, len(assessed.options.expert_ids))
        self.scored = self.experts.term >= 0 if self._kept is None else (self.experts.term >= 0) & self._kept
        self.counts: Ints = np.add.reduce(self.scored)
        self._smallest_count: int | Ints | None = None
        counts = np.add.reduce(self.scored & (self.experts.bins >= 0)) if self.experts.stated else self.counts
        if assessed.options.chi2_count == "smallest" and len(counts) == 1:
            self._smallest_count = min(filter(None, counts[0].tolist()), default=0)
        elif assessed.options.chi2_count == "smallest":
            self._smallest_count = np.where(counts > 0, counts, len(self.scored)).min(axis=1)
        self._expert_scores: TrialScores | None = None

    @property
    def expert_scores(self) -> TrialScores:
        self._expert_scores = self._expert_scores or self.score(self.experts)
        return self._expert_scores

    def score(self, outcomes: Outcomes, items: Rows = ALL, trials: Rows = ALL) -> TrialScores:
        """Score forecasters as if the panel had only each trial's items.

        The outcomes are (items, trials or 1, forecasters). If they are not of all items and trials, name those.
        """
        kept = None if self._kept is None else self._kept[items][:, trials]
        if outcomes is self.experts:
            scored, count = self.scored, self.counts
        else:
            scored = outcomes.term >= 0 if kept is None else (outcomes.term >= 0) & kept
            count = np.add.reduce(scored)
        test = SA_TESTS[self.assessed.options.test].run(self.evidence(outcomes, kept, trials))
        information = masked_mean(outcomes.information, scored, count)
        return TrialScores(count, test.log_p.reshape(count.shape), information, test)

    def evidence(self, outcomes: Outcomes, kept: Bools | None = None, trials: Rows = ALL) -> Evidence:
        """What the tests need of outcomes (items, trials, forecasters): a row for each forecaster of each trial."""
        options, common, bins, blank = self.assessed.options, self._smallest_count, outcomes.bins, None
        if isinstance(common, np.ndarray):
            common = common[trials].repeat(bins.shape[-1])
        if kept is not None:  # adding and masking bits are quicker than choosing
            bins, blank = bins | kept - 1, np.where(kept, 0.0, np.nan).transpose(1, 2, 0)
        counts = count_bins(bins.reshape(len(bins), -1), len(options.bin_levels))
        pit, terms = outcomes.pit.transpose(1, 2, 0), outcomes.term.transpose(1, 2, 0)
        stated = [
            (chances if kept is None else np.where(kept[at], chances, np.nan)).reshape(len(chances), -1, len(counts))
            for at, chances in outcomes.stated
        ]
        return Evidence(pit, options.bin_levels, counts, common, options.calibration_power, terms, blank, stated)
