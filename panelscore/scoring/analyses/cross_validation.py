"""Weights from some calibration items, scored on the others (Colson and Cooke's out-of-sample validation)."""

import numpy as np

from panelscore.scoring.arrays import Bools, Columns
from panelscore.scoring.assessment import Assessed, Mixer
from panelscore.scoring.decision_maker import decide
from panelscore.scoring.trials import Trials
from panelscore.scoring.weights import reaches


class Validator:
    """For a panel of answered calibration items only. Its own test makes the weights, and `test` judges them."""

    def __init__(self, assessed: Assessed, test: str) -> None:
        self._mixer = Mixer(assessed, reused=True)
        self._judged = assessed.with_options(test=test)
        equal = assessed.with_options(weighting="equal", recalibrate=False)
        self._equal = decide(Trials(equal), Mixer(equal)).outcomes

    def validate(self, training: Bools) -> Columns:
        """For masks (splits, items) of the training items, the scores on the others. A tie has a log ratio of 0."""
        pooled, judge = decide(Trials(self._mixer.assessed, training), self._mixer), Trials(self._judged, ~training)
        trained, equal = judge.score(pooled.outcomes), judge.score(self._equal)
        ours, theirs = trained.log_combined[:, 0], equal.log_combined[:, 0]
        tie = reaches(ours, theirs) & reaches(theirs, ours)
        log_ratio = np.subtract(ours, theirs, out=np.zeros(len(tie)), where=~tie)
        no_weight = np.isnan(np.fmax.reduce(pooled.outcomes.term, axis=(0, 2)))
        return {
            "cutoff": np.where(no_weight, np.nan, pooled.cutoff),
            "n_calibration": trained.count[:, 0],
            **trained.columns(),
            **equal.columns("equal_"),
            "log10_ratio": np.where(np.isnan(trained.log_sa[:, 0]), np.nan, log_ratio / np.log(10)),
            "reason": trained.reasons(no_weight),
        }
