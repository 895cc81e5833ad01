"""Score a whole panel: every expert, and the decision maker as one more."""

from dataclasses import astuple
from functools import reduce

import numpy as np

from panelscore.scoring import sum_of_briers
from panelscore.scoring.arrays import ALL, Bools, Floats, divisor, masked_mean
from panelscore.scoring.assessment import Assessed, Mixer, gather
from panelscore.scoring.decision_maker import check_pooled, decide
from panelscore.scoring.diagnostics import Tally, blind_spots, stated_tests, with_probabilities
from panelscore.scoring.outcomes import join
from panelscore.scoring.sa_tests import SA_TESTS, PValues
from panelscore.scoring.trials import Trials
from panelscore.scoring.weights import normalise


class PanelScores:
    """Scores have an entry for each expert and a last one for the decision maker. NaN is undefined.

    `among` keeps the decision maker to some experts. If nobody can have weight, `InvalidInputError` says why.

    Attributes:
        forecasts: One for each block.
        weights: (experts,) each expert's share. If the weights are by item, the mean over the pooled items.
    """

    def __init__(self, assessed: Assessed, among: Bools | None = None) -> None:
        options, trials, mixer = assessed.options, Trials(assessed), Mixer(assessed)
        pooled = decide(trials, mixer, among)
        self.assessed, self.cutoff, logs = assessed, float(pooled.cutoff[0]), pooled.log_weights[:, 0]
        together = join([trials.experts, pooled.outcomes], axis=2)
        self.outcomes = outcomes = together.at((ALL, 0))
        answered, scored = outcomes.information >= 0, outcomes.term >= 0
        active = np.logical_or.reduce(answered)
        if not active[-1]:
            check_pooled(trials, pooled.log_weights, pooled.cutoff)
        self.forecasts = [
            pooler.forecast(logs[places] if len(logs) > 1 else logs, values[:, 0, 0], outcomes.at(places))
            for pooler, places, values in zip(mixer.poolers, assessed.places, pooled.values, strict=True)
        ]
        if len(logs) > 1:
            shares = np.add.reduce(gather([forecast.weights for forecast in self.forecasts], assessed.owners))
            self.weights: Floats = shares / max(shares.sum(), 1.0)
        else:
            self.weights = normalise(np.where(active[:-1], logs[0], -np.inf))

        evidence = trials.evidence(together)
        self.counts, self.bin_counts = np.add.reduce(scored), evidence.bin_counts
        self.tests: dict[str, PValues] = {}
        if together.stated and options.test == "crps":  # which is dear, and has been done for the weights
            both = trials.expert_scores.test, trials.score(pooled.outcomes).test
            self.tests["crps"] = PValues(*map(np.concatenate, zip(*map(astuple, both), strict=True)))
        for name in (*options.tests, options.test, "crps"):
            self.tests[name] = self.tests.get(name) or SA_TESTS[name](evidence)
        self.information = masked_mean(outcomes.information, scored, self.counts)
        self.information_all = masked_mean(outcomes.information, answered)
        tally = reduce(Tally.plus, [forecast.tally() for forecast in self.forecasts])
        checked = divisor(tally.n)
        self.location_bias, self.mape = np.abs(tally.above / checked - 0.5), tally.errors / checked
        self.blind_spots = blind_spots(tally.above, tally.below, self.tests["crps"].log_p, stated_tests(*tally[:3]))
        self.brier = np.full(len(self.counts), np.nan)
        if (larger := self.tests["crps"].log_larger) is not None:
            self.brier = masked_mean(outcomes.term, scored & (outcomes.bins < 0))
            tails = np.array((self.tests["crps"].log_p, larger))
            if np.count_nonzero(tally.n):
                tails = sum_of_briers.log_tails(evidence.chances, np.zeros((3, len(larger))))[0]
            self.blind_spots = with_probabilities(self.blind_spots, larger, tails, tally.n > 0, self.brier >= 0)
