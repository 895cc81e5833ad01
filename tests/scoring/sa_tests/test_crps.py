import numpy as np
import pytest
from mpmath import mp

from panelscore.scoring.sa_tests import evidence_from_pit
from panelscore.scoring.sa_tests.crps import crps_test
from panelscore.scoring.sum_of_squares import sum_of_squares_sf
from tests.support.sum_of_squares import corner_sf


def test_each_row_is_tested_at_its_own_count():
    result = crps_test(evidence_from_pit([[0.1, 0.75, 0.5], [0.1, np.nan, 0.75]]))
    assert result.statistic == pytest.approx([0.89, 0.89])
    assert result.p_value == pytest.approx([sum_of_squares_sf(3, 0.89), sum_of_squares_sf(2, 0.89)], rel=1e-12)


def test_realizations_on_every_median_score_one():
    assert crps_test(evidence_from_pit([0.5] * 10)).p_value == 1


@pytest.mark.parametrize("n", [5, 200])
def test_the_tail_keeps_its_digits_where_the_statistic_rounds_to_n(n):
    expected = float(mp.log(corner_sf(n, 4e-15 * n)))
    assert crps_test(evidence_from_pit([1e-15] * n)).log_p == pytest.approx(expected, rel=1e-11)
