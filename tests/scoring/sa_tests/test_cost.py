import pytest

from app.config import Config
from panelscore.scoring.sa_tests import SA_TESTS, accuracy_cost
from panelscore.studies.limits import scoring_cost
from panelscore.studies.models.settings import Settings
from panelscore.studies.weighting_comparison import weightings_cost
from tests.support.studies import random_panel

LEVELS = [0.05, 0.5, 0.95]


@pytest.mark.parametrize("name", SA_TESTS)
def test_the_price_grows_with_the_work(name):
    prices = [accuracy_cost([name], rows, items, LEVELS) for rows, items in [(0, 0), (10, 10), (99, 10), (999, 5000)]]
    assert 0 == prices[0] < prices[1] < prices[2] < prices[3]


def test_a_large_panel_is_affordable_and_a_flood_of_matrix_powers_is_not():
    limit = Config().max_request_cost
    assert accuracy_cost(SA_TESTS, 500, 200, LEVELS) < limit < accuracy_cost(["ks"], 100_000, 1000, LEVELS)


def test_multinomial_pays_once_for_each_different_count():
    one, many = (accuracy_cost(["multinomial"], 100, 150, LEVELS, sizes) for sizes in (1, None))
    assert many > 20 * one
    assert accuracy_cost(["multinomial"], 1000, 150, LEVELS, 1) < 1.1 * one


def test_a_panel_pays_for_the_counts_that_it_has():
    settings, one_list = Settings(test="multinomial"), accuracy_cost(["multinomial"], 0, 150, LEVELS, sizes=1)
    complete, gappy = (random_panel(0, experts=10, items=152, skip=skip) for skip in (0, 0.2))
    assert one_list < scoring_cost(complete, settings) < 1.2 * one_list
    assert scoring_cost(gappy, settings) > 10 * one_list
    assert 2 * one_list < weightings_cost(complete, settings) < Config().max_request_cost


def test_multinomial_pays_again_in_each_call_for_the_lists_that_are_not_kept():
    def prices(items):
        return [accuracy_cost(["multinomial"], 5000, items, LEVELS, calls=calls) for calls in (1, 10)]

    assert prices(150)[1] > 9 * prices(150)[0]
    assert prices(60)[1] == prices(60)[0]
