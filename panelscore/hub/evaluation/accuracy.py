"""Whether quantiles and samples are calibrated: coverage, statistical accuracy and PIT histograms."""

from functools import partial

import numpy as np

from panelscore.hub.evaluation.entries import Columns, Entries
from panelscore.hub.models.options import EvaluationOptions
from panelscore.hub.models.results import coverage_column
from panelscore.models.accuracy import WARNING_LEVEL, accuracy_rows
from panelscore.scoring.arrays import Floats, nullable
from panelscore.scoring.diagnostics import blind_spots
from panelscore.scoring.hub import calibration
from panelscore.scoring.kinds.base import ScoreColumns
from panelscore.scoring.kinds.quantiles import Distributional, interval_levels
from panelscore.wording import plural

_DEPENDENCE = (
    "sa and the tests assume independent forecasts. Forecasts for neighbouring weeks, horizons and places are not, so "
    "those p-values are too small, often by far. sa_robust allows for the dependence."
)


def interval_outcomes(forecasts: Distributional, intervals: list[float]) -> ScoreColumns:
    """Each forecast's coverage of the intervals, its z, and the fields of its `calibration.Events`."""
    wanted = np.unique([*calibration.CHECKED_LEVELS, *(end for each in intervals for end in interval_levels(each))])
    given = forecasts.quantiles(wanted)
    coverage = {coverage_column(percent): given.coverage(percent) for percent in intervals}
    return coverage | {"z": calibration.mean_z(*forecasts.stated_limits())} | calibration.stated_events(given)._asdict()


def robust_columns(entries: Entries, scores: ScoreColumns) -> Columns:
    """The tests that allow for dependence, which alone drive warnings about a model."""
    events = calibration.Events(*(scores[name] for name in calibration.Events._fields))
    tests = calibration.robust_tests(
        entries.of_forecast, entries.selection.round_of_task[entries.task], scores["z"], events
    )
    too_few = f"sa_robust is null {{}}: the test needs scored forecasts in at least {calibration.FEWEST_ROUNDS} rounds."
    leaning = "The medians lean to one side {}. The CRPS test cannot see this."
    too_wide = "Intervals look too wide {}. The CRPS test rewards this."
    entries.warn("too_few_rounds", np.isnan(tests.accuracy), too_few)
    entries.warn("location_bias", tests.off_center < WARNING_LEVEL, leaning)
    entries.warn("underconfidence", tests.too_wide < WARNING_LEVEL, too_wide)
    return {
        "sa_robust": nullable(tests.accuracy),
        "too_wide_p_value": nullable(tests.too_wide),
        "off_center_p_value": nullable(tests.off_center),
    }


def panel_columns(entries: Entries, scores: ScoreColumns, pit: Floats, options: EvaluationOptions) -> Columns:
    """The tests of a panel, which take forecasts to be independent, and the PIT histogram."""
    count_in_bins = partial(calibration.count_in_bins, entries.of_forecast, len(entries))
    # As in a panel, an observation that equals a quantile is in the bin below it, also when others tie with it.
    levels, binned = np.array(options.bin_levels), scores["pit_below"] if options.point_mass == "middle" else pit
    names = list(dict.fromkeys([*options.tests, "crps"]))
    tests = calibration.accuracy_by_entry(entries.of_forecast, pit, levels, count_in_bins(binned, levels), names)
    above, below = (
        entries.total(side).astype(np.int64) for side in (scores["pit_below"] > 0.5, scores["pit_at"] < 0.5)
    )
    spots = blind_spots(above, below, tests["crps"].log_p)

    entries.selection.warn("dependent_forecasts", _DEPENDENCE)
    if options.point_mass == "middle" and (ties := int((scores["pit_at"] > scores["pit_below"]).sum())):
        message = (
            f"In {plural(ties, 'forecast')} the observation falls on a jump of the distribution. The PIT is then the "
            "middle of the jump, which is not uniform even for a perfect model; point_mass random is. This bears on sa "
            "and the histogram, and not on sa_robust."
        )
        entries.selection.warn("point_masses", message)
    underflow = np.any([tests[name].p_value == 0 for name in options.tests], axis=0)
    too_small = "A p-value is too small to write {}; log10_p_value holds it."
    extreme = "A PIT is exactly 0 or 1 {}: an observation was at or past the end of a forecast's range."
    entries.warn("p_value_underflow", underflow, too_small)
    # An accurate model's count can equal its quantile at level 0. Only Anderson and Darling's test fails on that.
    impossible = (pit == 0) | (pit == 1) if "ad" in options.tests else scores["z"] == 1
    entries.warn("impossible_outcome", entries.total(impossible) > 0, extreme)
    rows = zip(*(accuracy_rows(tests[name]) for name in options.tests), strict=True)
    return {
        "sa": tests[options.test].p_value.tolist(),
        "tests": [dict(zip(options.tests, row, strict=True)) for row in rows],
        "bias_p_value": spots["bias_p_value"].tolist(),
        "underconfidence_p_value": spots["underconfidence_p_value"].tolist(),
        "pit_histogram": count_in_bins(pit, np.arange(1, options.pit_bins) / options.pit_bins).tolist(),
    }
