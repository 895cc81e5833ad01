"""Score a whole panel: every expert, and the decision maker as one more."""

from typing import NamedTuple

import numpy as np

from panelscore.scoring.arrays import Bools, Floats, Ints
from panelscore.scoring.assessment import Assessed
from panelscore.scoring.decision_maker import check_pooled, decide
from panelscore.scoring.diagnostics import BlindSpots, blind_spots, stated_quantile_tests
from panelscore.scoring.forecast import Forecast
from panelscore.scoring.interpolation import quantile_at
from panelscore.scoring.mixing import Mixer
from panelscore.scoring.outcomes import PIT_TOLERANCE, Outcomes, join, masked_mean
from panelscore.scoring.sa_tests import SA_TESTS, PValues
from panelscore.scoring.trials import Trials

# A median that differs from the realization by no more than this share is equal to it but for rounding.
_SAME = 4 * np.finfo(float).eps


class PanelScores(NamedTuple):
    """Scores with one entry for each expert and a last one for the decision maker. NaN is undefined."""

    assessed: Assessed
    forecast: Forecast
    outcomes: Outcomes
    bin_counts: Ints
    tests: dict[str, PValues]
    information: Floats
    information_all: Floats
    location_bias: Floats
    mape: Floats
    blind_spots: BlindSpots


def score_panel(assessed: Assessed, among: Bools | None = None) -> PanelScores:
    """`among` keeps the decision maker to some experts. If nobody can have weight, `InvalidInputError` says why."""
    panel, options, trials, mixer = assessed.panel, assessed.options, Trials(assessed), Mixer(assessed)
    pooled = decide(trials, mixer, among)
    check_pooled(trials, pooled)
    forecast = Forecast(mixer, pooled)
    outcomes = join([assessed.outcomes, pooled.outcomes.reshape(-1, 1)], axis=1)
    sample = trials.sample(outcomes.pit, outcomes.bins)
    tests = {name: SA_TESTS[name](sample) for name in dict.fromkeys((*options.tests, options.test, "crps"))}

    scored, count, realizations = outcomes.bins >= 0, sample.count, panel.realizations[:, None]
    medians, above = _medians(assessed, forecast, outcomes)
    with np.errstate(all="ignore"):
        errors = np.abs(medians / realizations - 1)
        n_above, n_below = np.add.reduce(above), np.add.reduce(~above & (medians > realizations) & (errors > _SAME))
        location_bias, mape = np.abs(n_above / count - 0.5), masked_mean(errors, scored, count)
    stated = stated_quantile_tests(outcomes.pit, outcomes.pit_below, panel.levels)
    return PanelScores(
        assessed=assessed,
        forecast=forecast,
        outcomes=outcomes,
        bin_counts=sample.bin_counts,
        tests=tests,
        information=masked_mean(outcomes.information, scored, count),
        information_all=masked_mean(outcomes.information, outcomes.information >= 0),
        location_bias=location_bias,
        mape=mape,
        blind_spots=blind_spots(n_above, n_below, tests["crps"].log_p, stated),
    )


def _medians(assessed: Assessed, forecast: Forecast, outcomes: Outcomes) -> tuple[Floats, Bools]:
    """Medians (items, forecasters) in the panel's units, and whether the realization is strictly above them."""
    panel, distributions = assessed.panel, assessed.distributions
    levels = panel.levels.tolist()
    if 0.5 in levels:
        middle = levels.index(0.5)
        medians = np.concatenate((panel.quantiles[..., middle], forecast.quantiles[:, middle, None]), axis=1)
        return medians, outcomes.bins > middle
    experts = quantile_at(distributions.curves.vertices, distributions.curves.probabilities, 0.5)
    on_axis = np.concatenate((experts, forecast.axis_quantiles(np.array([0.5]))), axis=1)
    return distributions.to_units(on_axis), outcomes.pit_below > 0.5 + PIT_TOLERANCE
