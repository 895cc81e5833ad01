import numpy as np
import pytest

from panelscore.errors import InvalidInputError
from panelscore.scoring.kinds.probabilities import Categories, Thresholds, quadratic_score


def test_the_score_is_the_mean_over_single_events_and_the_sum_of_its_parts():
    random = np.random.default_rng(1)
    stated, happened = random.integers(0, 11, 500) / 10, random.integers(0, 2, 500)
    r = np.where(happened, stated, 1 - stated)
    result = quadratic_score(stated, 1, happened)
    assert result.score == pytest.approx(np.mean(2 * r - r**2 - (1 - r) ** 2))
    assert result.score == pytest.approx(result.refinement - result.calibration)
    assert result.brier_score == pytest.approx(np.mean((stated - happened) ** 2))


def test_splitting_a_bin_or_adding_an_empty_one_changes_nothing():
    assert quadratic_score([0.3, 0.9, 0.3], [3, 0, 7], [3, 0, 0]) == pytest.approx(quadratic_score(0.3, 10, 3))


@pytest.mark.parametrize("bins", [(1.5, 1, 1), (np.nan, 1, 1), (0.5, 1, 2), (0.5, 1, -1), (0.5, 0, 0), ([], [], [])])
def test_impossible_bins_are_refused(bins):
    with pytest.raises(InvalidInputError):
        quadratic_score(*bins)


def test_the_checks_mark_what_is_no_probability_a_wrong_sum_and_a_falling_cdf():
    values = np.array([[-1e-13, 1], [1.2, 1], [0.4, 0.3]])
    assert Categories.check(values)[0][0].tolist() == [0, 1]
    assert Categories.check(values)[1].tolist() == [[False, False], [True, False], [False, True]]
    assert Thresholds.check(values)[1].tolist() == [[False, False], [True, True], [False, True]]


def test_the_ranked_score_of_an_event_is_its_brier_score():
    event = Categories(np.tile([0.3, 0.7], (4, 1)), np.array([1.0, 1, 1, 0]), np.arange(2.0))
    assert event.loss().mean() == pytest.approx(quadratic_score([0.7], [4], [3]).brier_score)
