import numpy as np
import pytest

from panelscore.scoring.hub.schemes.adaptive.consensus import Consensus
from panelscore.scoring.hub.schemes.adaptive.constants import Constants
from panelscore.scoring.hub.schemes.adaptive.pool import robust_pool
from panelscore.scoring.hub.schemes.adaptive.skill import Scorecard, track_record
from panelscore.scoring.hub.schemes.base import Members

# The share of a skill that 8 rounds show, if each is half as telling as a round of very many series.
SHOWN = 1 / (1 + 4 / sum(0.5 * 0.5 ** (age / 8) for age in range(8)))


def record_of(errors):
    """Each member misses each of 8 series by its error, in the same way in 8 rounds. The target can be negative."""
    medians = np.tile(np.array(errors, float)[:, None] - 100, (8, 1, 1))
    members = Members(np.arange(8), np.array([0.5]), medians, np.tile(np.arange(len(errors)), (8, 1)))
    card = Scorecard(Consensus([members], np.arange(8)), len(errors), Constants())
    return track_record(enumerate([card] * 8), np.full(8, -100.0), np.zeros(len(errors), int), Constants())


@pytest.mark.parametrize(("members", "sharpness"), [(3, 1), (18, 6), (36, 12), (72, 12)])
def test_weights_grow_sharper_with_the_members_up_to_a_crowd(members, sharpness):
    record = record_of([9.5, *[10] * (members - 2), 10.5])
    assert record.log_weights[[0, 1, -1]] == pytest.approx(-sharpness * SHOWN * np.log([0.95, 1, 1.05]), rel=2e-3)


def test_a_plainly_better_member_is_favoured_in_full_even_among_few():
    assert record_of([2, 10, 10]).log_weights == pytest.approx(-12 * SHOWN * np.log([0.2, 1, 1]), rel=2e-3)


@pytest.mark.parametrize(
    ("values", "expected"), [([0, 100, 100], 100 * 31 / 42), ([100, 100, 200], 102 * (202 / 102) ** (11 / 42) - 2)]
)
def test_low_values_are_averaged_as_they_are_and_high_ones_as_logarithms(values, expected):
    """Trimming 15% on each side leaves an outer one of three members 11/42 of the weight."""
    members = Members(np.array([0]), np.array([0.5]), np.array(values, float)[None, :, None], np.arange(3)[None])
    now = Consensus([members], np.array([0]))
    pooled, _ = robust_pool(now.blocks[0], np.ones((1, 3)), np.array([np.inf]), Constants())
    assert now.scale.back(pooled).item() == pytest.approx(expected, rel=1e-4)
