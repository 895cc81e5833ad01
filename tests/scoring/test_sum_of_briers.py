"""Every method against a plain convolution, which is written here from the definition."""

import numpy as np
import pytest
from scipy.special import expit, logsumexp
from scipy.stats import binom

from panelscore.scoring import sum_of_squares_log_sf
from panelscore.scoring.sum_of_briers import log_tails
from tests.support.release import for_a_release

SHAPES = {
    "usual": lambda rng, size: expit(rng.normal(0, 1.3, size)),
    "sure": lambda rng, size: expit(rng.normal(0, 4, size)),
    "rare": lambda rng, size: expit(rng.normal(-6, 1.2, size)),
    "timid": lambda rng, size: expit(rng.normal(0, 0.05, size)),
    "three values": lambda rng, size: rng.choice(rng.random(3), size),
    "near a lattice": lambda rng, size: rng.integers(1, 20, size) / 20 + rng.integers(-2, 3, size) / 10_000,
}
# The true log odds over the stated ones, from accurate to nearly always wrong.
HABITS = np.array([1, 1, 0.6, 0, 2, -1, -30])


def forecasters(shape, items, digits, quantities):
    rng, size = np.random.default_rng(items), (items, len(HABITS))
    if shape == "choices":
        chances = np.diff(rng.dirichlet([0.7] * 4, size).cumsum(axis=-1).round(digits), prepend=0).round(digits)
        happened = (rng.gumbel(size=(*size, 4)) + HABITS[:, None] * np.log(chances + 0.001)).argmax(axis=-1)
        chances = np.moveaxis(np.take_along_axis(chances, (happened[..., None] + np.arange(4)) % 4, -1), -1, 0)
    else:
        stated = SHAPES[shape](rng, size)
        yes, stated = rng.logistic(size=size) < HABITS * np.log(stated / (1 - stated)), stated.round(digits)
        chances = np.array([np.where(yes, stated, 1 - stated), np.where(yes, 1 - stated, stated)])
    total = (rng.random((quantities, len(HABITS))) ** np.array([2, 6, 2, 0.5, 2, 0.01, 0.5])).sum(axis=0)
    return chances, np.array([np.full(len(HABITS), quantities), total, quantities - total])


@np.errstate(divide="ignore")
def by_convolution(chances, squares, digits):
    """ln P(a statistic at least as large), and ln P(one at most as large) if there are no quantities."""
    masses, least = np.ones(1), 0
    whole = np.rint(chances * 10**digits).astype(int)
    step = np.gcd.reduce((whole[0] - whole).ravel()) or 1
    for stated, moves in zip(chances.T, ((whole[0] - whole) // step).T, strict=True):
        more = np.zeros(len(masses) + np.ptp(moves))
        for chance, start in zip(stated, moves - moves.min(), strict=True):
            more[start : start + len(masses)] += chance * masses
        masses, least = more, least + moves.min()
    excess = (least + np.arange(len(masses))) * step / 10**digits
    n, total, _ = squares
    if n:
        return logsumexp(np.log(masses) + sum_of_squares_log_sf(int(n), np.clip(total - excess, 0, n))), None
    return np.log(masses[excess >= 0].sum()), masses[excess <= 0].sum()


def check(shape, items, digits, quantities, tolerance):
    chances, squares = forecasters(shape, items, digits, quantities)
    found, _ = log_tails([chances], squares)
    for row in range(len(HABITS)):
        upper, lower = by_convolution(chances[..., row], squares[:, row], digits)
        if upper < -650:  # past what the convolution holds
            assert found[0, row] < -649
        else:
            assert found[0, row] == pytest.approx(upper, abs=tolerance)
        assert lower is None or -np.expm1(found[1, row]) == pytest.approx(lower, rel=tolerance, abs=1e-13)


@pytest.mark.parametrize("shape", [*SHAPES, "choices"])
@pytest.mark.parametrize(
    "size", [(2, 3, 0), (30, 3, 2), (200, 2, 0), *for_a_release((300, 3, 0), (300, 2, 1), (300, 2, 40))], ids=str
)
def test_it_is_exact_with_3_decimals(shape, size):
    check(shape, *size, tolerance=1e-9)


@pytest.mark.parametrize("shape", [*SHAPES, "choices"])
@pytest.mark.parametrize("size", [(24, 4, 0), *for_a_release((20, 4, 1), (60, 4, 0), (60, 4, 3), (150, 4, 0))], ids=str)
def test_it_is_within_1_percent_with_more(shape, size):
    check(shape, *size, tolerance=0.01)


def test_a_smooth_sum_of_fine_probabilities_is_within_1_percent():
    check("usual", 70, 4, 0, tolerance=0.01)


@pytest.mark.parametrize(("chance", "exact"), [(0.3, True), (0.001, True), (1 / 3, False), (1e-5, False)])
def test_equal_probabilities_give_the_binomial_tail_also_where_that_underflows(chance, exact):
    items, hits = 5_000, np.array([0, 1, 12, 1_550, 4_000, 5_000])
    happened = np.arange(items)[:, None] < hits
    found, flags = log_tails([np.where([happened, ~happened], chance, 1 - chance)], np.zeros((3, len(hits))))
    expected = [logsumexp(binom.logpmf(np.arange(count, items + 1), items, chance)) for count in hits]
    assert found[0] == pytest.approx(expected, abs=1e-9)
    assert flags.tolist() == [exact] * len(hits)


def test_a_row_does_not_depend_on_the_others_or_on_the_order_of_its_items():
    chances, squares = forecasters("usual", 26, 6, 0)
    chances[:, :4, 0] = np.nan
    together = log_tails([chances], squares)[0]
    alone = [log_tails([chances[:, ::-1, [row]]], squares[:, [row]])[0][:, 0] for row in range(len(HABITS))]
    np.testing.assert_allclose(together.T, alone, rtol=1e-9)
