import numpy as np
import pytest

from panelscore.errors import InvalidInputError
from panelscore.scoring.sa_tests import evidence_from_pit


def test_a_pit_on_a_level_falls_in_the_bin_below():
    sample = evidence_from_pit([[0, 0.05, 0.5, 0.95, 1], [0.051, np.nan, np.nan, 0.51, 0.951]])
    assert sample.bin_counts.tolist() == [[2, 1, 1, 1], [0, 1, 1, 1]]
    assert sample.count.tolist() == [5, 3]


@pytest.mark.parametrize("pit", [-1e-300, 1.0000001, np.inf])
def test_a_pit_outside_the_unit_interval_is_refused(pit):
    with pytest.raises(InvalidInputError, match="between 0 and 1"):
        evidence_from_pit([0.5, pit])


@pytest.mark.parametrize("levels", [[], [0, 0.5], [0.5, 1], [0.5, 0.5], [0.6, 0.4], [np.nan], [[0.5]]])
def test_bad_levels_are_refused(levels):
    with pytest.raises(InvalidInputError, match="levels must be increasing"):
        evidence_from_pit([0.5], levels)
