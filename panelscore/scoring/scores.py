"""Score a whole panel: every expert, and the decision maker as one more."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from panelscore.scoring.arrays import Bools, Floats, Ints, divisor, masked_mean
from panelscore.scoring.assessment import Assessed, Mixer, gather
from panelscore.scoring.blocks.base import Forecast
from panelscore.scoring.decision_maker import check_pooled, decide
from panelscore.scoring.diagnostics import BlindSpots, Tally, blind_spots, stated_tests
from panelscore.scoring.outcomes import Outcomes, join
from panelscore.scoring.sa_tests import SA_TESTS, PValues
from panelscore.scoring.trials import Trials
from panelscore.scoring.weights import normalise


class PanelScores(NamedTuple):
    """From `outcomes` on, there is an entry for each expert and a last one for the decision maker. NaN is undefined.

    Attributes:
        forecasts: One for each block.
        weights: (experts,) each expert's share. If the weights are by item, the mean over the pooled items.
    """

    assessed: Assessed
    forecasts: list[Forecast]
    cutoff: float
    weights: Floats
    outcomes: Outcomes
    counts: Ints
    bin_counts: Ints
    tests: dict[str, PValues]
    information: Floats
    information_all: Floats
    location_bias: Floats
    mape: Floats
    blind_spots: BlindSpots


def score_panel(assessed: Assessed, among: Bools | None = None) -> PanelScores:
    """`among` keeps the decision maker to some experts. If nobody can have weight, `InvalidInputError` says why."""
    options, trials, mixer = assessed.options, Trials(assessed), Mixer(assessed)
    pooled = decide(trials, mixer, among)
    check_pooled(trials, pooled)
    outcomes, logs = join([assessed.outcomes, pooled.outcomes.reshape(-1, 1)], axis=1), pooled.log_weights[:, 0]
    forecasts = [
        pooler.forecast(logs[places] if len(logs) > 1 else logs, values[:, 0, 0], outcomes.at(places))
        for pooler, places, values in zip(mixer.poolers, assessed.places, pooled.values, strict=True)
    ]
    answered, scored = outcomes.information >= 0, outcomes.term >= 0
    if len(logs) > 1:
        shares = np.add.reduce(gather([forecast.weights for forecast in forecasts], assessed.owners))
        weights = shares / max(shares.sum(), 1.0)
    else:
        weights = normalise(np.where(np.logical_or.reduce(answered)[:-1], logs[0], -np.inf))

    evidence, counts = trials.evidence(outcomes), np.add.reduce(scored)
    tests = {name: SA_TESTS[name](evidence) for name in dict.fromkeys((*options.tests, options.test, "crps"))}
    tally = reduce(Tally.plus, [forecast.tally() for forecast in forecasts])
    checked = divisor(tally.n)
    return PanelScores(
        assessed=assessed,
        forecasts=forecasts,
        cutoff=float(pooled.cutoff[0]),
        weights=weights,
        outcomes=outcomes,
        counts=counts,
        bin_counts=evidence.bin_counts,
        tests=tests,
        information=masked_mean(outcomes.information, scored, counts),
        information_all=masked_mean(outcomes.information, answered),
        location_bias=np.abs(tally.above / checked - 0.5),
        mape=tally.errors / checked,
        blind_spots=blind_spots(tally.above, tally.below, tests["crps"].log_p, stated_tests(*tally[:3])),
    )
