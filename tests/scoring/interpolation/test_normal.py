"""Normal interpolation against its definition, solved one number at a time by scipy."""

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from panelscore.scoring.kinds.quantiles import linear_pool
from tests.support.studies import codes, scored

THREE = (0.05, 0.5, 0.95)
HUB_LEVELS = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])


def cdf(answer, levels, x):
    scores, piece = ndtri(levels), np.clip(np.searchsorted(answer, x, side="right") - 1, 0, len(answer) - 2)
    if (width := answer[piece + 1] - answer[piece]) == 0:
        return float(x >= answer[piece])
    return ndtr(scores[piece] + (x - answer[piece]) / width * (scores[piece + 1] - scores[piece]))


def pooled(members, levels, weights=None):
    members = np.array(members, dtype=float)
    weights = np.ones(len(members)) if weights is None else np.array(weights)
    return linear_pool(members[None], weights[None] / weights.sum(), np.array(levels), 0.1, "normal")[0]


def normal(items, answers, levels=THREE, **settings):
    return scored(items, answers, levels, interpolation="normal", **settings)


@pytest.mark.parametrize("realization", [-9, 1.5, 4.5, 30])
@pytest.mark.parametrize(("answer", "levels"), [((2, 5), (0.2, 0.9)), ((1, 3, 8), THREE), ((2, 2, 9), THREE)])
def test_an_experts_pit_owes_nothing_to_the_others(answer, levels, realization):
    wild = [1e6 * level for level in levels]
    result = normal({"q": realization}, {"A": {"q": answer}, "B": {"q": wild}}, levels, weighting="equal")
    assert result.items[0].experts["A"].pit == pytest.approx(cdf(answer, levels, realization), rel=1e-9, abs=0)


def test_it_is_exact_for_a_lognormal_belief():
    answer, extra = np.exp(2 + 0.5 * ndtri(THREE)).tolist(), [0.001, 0.3, 0.9999]
    result = normal({"q": {"realization": 40, "scale": "log"}}, {"A": {"q": answer}}, extra_levels=extra)
    assert result.items[0].experts["A"].pit == pytest.approx(ndtr((np.log(40) - 2) / 0.5), rel=1e-12)
    assert result.decision_maker.extra_quantiles["q"] == pytest.approx(np.exp(2 + 0.5 * ndtri(extra)), rel=1e-8)


def test_a_bound_cuts_a_tail_and_the_rest_keeps_its_probability():
    result = normal({"q": {"realization": 0.5, "lower": 0}}, {"A": {"q": (1, 5, 9)}}, extra_levels=[1e-6])
    floor, uncut = (cdf((1, 5, 9), THREE, x) for x in (0, 0.5))
    assert result.items[0].experts["A"].pit == pytest.approx(0.05 * (uncut - floor) / (0.05 - floor))
    assert 0 <= result.decision_maker.extra_quantiles["q"][0] < 1e-4


def test_a_single_level_takes_its_tails_from_the_range_and_says_so():
    result = normal({"q": 3}, {"A": {"q": [2]}, "B": {"q": [12]}}, [0.5])
    assert result.items[0].experts["A"].pit == pytest.approx(ndtr(3 / 11))
    assert ("normal_infeasible", "A", "q") in codes(result)


def test_a_study_and_a_hub_have_the_same_pool():
    members = [[0, 0, 7], [1, 3, 8], [2, 5, 5], [4, 40, 90]]
    result = normal({"q": 3}, {f"E{n}": {"q": answer} for n, answer in enumerate(members)}, weighting="equal")
    assert pooled(members, THREE) == pytest.approx(result.decision_maker.quantiles["q"], abs=1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_a_pooled_quantile_is_where_the_mixture_reaches_its_level(seed):
    random, levels = np.random.default_rng(seed), [HUB_LEVELS, np.array([0.1, 0.3, 0.8])][seed % 2]
    members = np.sort(random.gamma(2, random.lognormal(0, 1, (5, 7, 1)), (5, 7, len(levels))))
    members[:, ::2] = members[:, ::2].round()
    weights = random.random((5, 7))
    members[1:3, -2:], weights[1:3, -2:] = np.nan, 0
    weights /= weights.sum(axis=1, keepdims=True)
    for answers, own, quantiles in zip(
        members, weights, linear_pool(members, weights, levels, 0.1, "normal"), strict=True
    ):
        for level, x in zip(levels, quantiles, strict=True):
            below, at = (
                sum(w * cdf(answer, levels, point) for w, answer in zip(own, answers, strict=True) if w)
                for point in (x - 1e-10, x)
            )
            assert below - 1e-11 <= level <= at + 1e-11


@pytest.mark.parametrize(
    ("members", "levels", "expected"),
    [
        ([[0, 0, 3]] * 3, THREE, [0, 0, 3]),
        ([[0.1, 0.7, 0.7]], THREE, [0.1, 0.7, 0.7]),
        ([[3, 3, 3], [3, 3, 3], [8, 8, 8]], THREE, [3, 3, 8]),
        ([[1], [2], [90]], [0.5], [2]),
        ([[0, 5, 9], [2, 5, 20]], [0, 0.5, 1], [0, 5, 20]),
        ([[0, 1, 5], [0, 1, 5]], [0, 1e-12, 0.5], [0, 1, 5]),
        ([[0, 1], [2, 3]], [0, 1], [0, 3]),
    ],
)
def test_ties_and_odd_levels_give_the_members_own_values(members, levels, expected):
    assert pooled(members, levels).tolist() == expected


@pytest.mark.parametrize("distance", [10, 40, 1e6])
def test_the_median_of_two_like_members_is_halfway_however_far_apart(distance):
    assert pooled([ndtri(THREE), distance + ndtri(THREE)], THREE)[1] == pytest.approx(distance / 2, rel=1e-9)


def test_the_tails_do_not_follow_the_wildest_member_nor_go_below_zero():
    tame = [np.maximum(centre + 3 * ndtri(HUB_LEVELS), 0) for centre in range(4, 13)]
    near, far = (pooled([*tame, wild * (5 + ndtri(HUB_LEVELS))], HUB_LEVELS) for wild in (1e3, 1e9))
    assert near[:-5] == pytest.approx(far[:-5], abs=1e-4)
    assert near.min() >= 0
