import numpy as np
import pytest
from scipy import fft, special, stats

from panelscore.scoring.hub.calibration import cosine_test, mean_z, robust_tests, share_test, stated_events
from panelscore.scoring.kinds.quantiles import Quantiles
from panelscore.scoring.sum_of_squares import sum_of_squares_sf

MODELS, ROUNDS, LOCATIONS, HORIZONS = 1000, 30, 20, 4
LEVELS = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])
LEVEL_SETS = {
    "23": LEVELS,
    "7": LEVELS[[1, 3, 6, 11, 16, 19, 21]],
    "3": LEVELS[[2, 11, 20]],
    "quartiles": LEVELS[6:17:5],
}
each_level_set = pytest.mark.parametrize("levels", LEVEL_SETS.values(), ids=LEVEL_SETS)


@pytest.fixture(scope="module")
def errors():
    """Standard normal errors (models, rounds, locations, horizons) in a synthetic hub.

    Each location is a random walk whose steps have the correlation 0.6 with the others', and the horizons overlap.
    """
    rng, shape = np.random.default_rng(1), (MODELS, ROUNDS + HORIZONS)
    steps = np.sqrt(0.6) * rng.normal(size=(*shape, 1)) + np.sqrt(0.4) * rng.normal(size=(*shape, LOCATIONS))
    walk = steps.cumsum(axis=1)
    return np.stack([(walk[:, h : ROUNDS + h] - walk[:, :ROUNDS]) / np.sqrt(h) for h in range(1, HORIZONS + 1)], -1)


def rejected(errors, width=1.0, shift=0.0, levels=LEVELS):
    """The share of the models that each test rejects at 5%."""
    observed = ((errors - shift) / width).ravel()
    model, round_number = (index.ravel() for index in np.indices(errors.shape)[:2])
    given = Quantiles(np.broadcast_to(special.ndtri(levels), (len(observed), len(levels))), observed, levels)
    tests = robust_tests(model, round_number, mean_z(*given.stated_limits()), stated_events(given))
    return {name: (p < 0.05).mean() for name, p in tests._asdict().items()}


@pytest.mark.slow
def test_accurate_models_pass_where_the_test_for_independent_items_fails_them(errors):
    shares = rejected(errors)
    assert shares["accuracy"] <= 0.07
    assert max(shares["too_wide"], shares["off_center"]) <= 0.05
    z = np.square(2 * special.ndtr(errors) - 1).reshape(MODELS, -1)
    assert (sum_of_squares_sf(z.shape[1], z.sum(axis=1)) < 0.05).mean() > 0.3


@pytest.mark.slow
def test_models_with_seven_tenths_of_the_right_width_are_rejected(errors):
    assert rejected(errors, width=0.7)["accuracy"] >= 0.9


@pytest.mark.parametrize("rounds", [5, 12, 30])
@pytest.mark.parametrize(("locations", "horizons"), [(2, 4), (1, 1)])
@each_level_set
def test_every_test_holds_its_level_in_small_hubs_too(errors, rounds, locations, horizons, levels):
    assert max(rejected(errors[:, :rounds, :locations, :horizons], levels=levels).values()) <= 0.07


@pytest.mark.parametrize(("rounds", "locations", "horizons"), [(8, 20, 4), (12, 1, 4), (10, 5, 1)])
def test_intervals_two_and_a_half_times_too_wide_are_caught_within_weeks(errors, rounds, locations, horizons):
    assert rejected(errors[:, :rounds, :locations, :horizons], width=2.5)["too_wide"] >= 0.8


@each_level_set
@pytest.mark.parametrize("mean", [0.05, 0.7, 2, 6, 500])
def test_an_accurate_forecast_of_counts_has_a_mean_z_of_at_most_a_third(levels, mean):
    """An interpolated PIT gives 0.4 for seven quantiles of a Poisson law with the mean 0.7."""
    law, counts = stats.poisson(mean), np.arange(1000.0)
    z = mean_z(*Quantiles(np.tile(law.ppf(levels), (len(counts), 1)), counts, levels).stated_limits())
    assert (0.31 if mean == 500 else 0) < law.pmf(counts) @ z <= 1 / 3


def test_a_tie_gets_the_least_z_that_the_levels_allow():
    levels, quantiles = np.array([0.1, 0.3, 0.45, 0.9]), np.array([[1.0, 2, 2, 3]])
    for observed, starts, ends in [(1, (0, 0.1), (0.1, 0.3)), (2, (0.1, 0.3), (0.45, 0.9)), (3, (0.45, 0.9), (0.9, 1))]:
        least = mean_z(np.linspace(*starts, 301)[:, None], np.linspace(*ends, 301)).min()
        assert mean_z(*Quantiles(quantiles, np.array([observed]), levels).stated_limits()) == pytest.approx(
            [least], abs=1e-6
        )


def test_a_median_alone_says_nothing_against_a_model(errors):
    assert rejected(errors[:50], width=0.1, levels=np.array([0.5]))["accuracy"] == 0


def test_rounds_that_agree_count_as_one_trial_each():
    assert share_test(np.ones(12), np.full(12, 0.9)) == pytest.approx(0.9**12)
    assert share_test(np.tile([0.7, 0.8], 6), np.full(12, 0.5)) == pytest.approx(stats.binom.sf(8, 12, 0.5))


def test_the_blind_spots_of_the_crps_test_are_seen_by_the_other_two(errors):
    wide = rejected(errors[:200], width=2)
    assert wide["accuracy"] == 0
    assert wide["too_wide"] > 0.8
    assert rejected(errors[:200], shift=1)["off_center"] > 0.7


def test_the_cosine_test_against_the_cosine_transform_of_scipy():
    series = np.random.default_rng(2).normal(0.3, 1, 30)
    variance = np.square(fft.dct(series, norm="ortho")[1:5]).mean()
    assert cosine_test(series) == pytest.approx(stats.t.sf(series.mean() * np.sqrt(30 / variance), 4), rel=1e-12)


def test_series_that_are_short_or_never_vary():
    assert np.isnan(cosine_test(np.ones(4)))
    assert cosine_test(np.outer([1, 0, -1], np.ones(9))) == pytest.approx([0, 0.5, 1])
