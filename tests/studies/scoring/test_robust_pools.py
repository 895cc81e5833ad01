"""The robust and the median pool, moments, and the warnings on wild answers."""

from itertools import product

import numpy as np
import pytest
from scipy import integrate, stats

from panelscore.studies.models.panel import Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.scoring import score
from tests.support.curves import answer, histogram, lognormal, mixed_panel, normal
from tests.support.loops import awkward_panel, close, try_score
from tests.support.release import for_a_release
from tests.support.studies import delft_studies, random_panel, scored

COSTS = {"A": [420, 500, 600], "B": [400, 520, 640], "C": [450, 510, 590], "D": [380, 480, 620], "E": [430, 500, 610]}
TAILS = {"extra_levels": [0.001, 0.99], "samples": 20}


def cost(changes, item=None, weights=(1, 1, 1, 1, 1), **settings):
    """A target that five experts agree on, but for the changes."""
    answers = {who: {"cost": given} for who, given in (COSTS | changes).items()}
    user = {"weighting": "user", "user_weights": dict(zip(COSTS, weights, strict=True))}
    return scored({"cost": item}, answers, **user | settings)


def warned(result, code):
    return [notice for notice in result.warnings if notice.code == code]


def numbers(pooled, item):
    fields = pooled.quantiles, pooled.extra_quantiles, pooled.samples
    return [*(value for field in fields for value in field[item]), *dict(pooled.moments[item]).values()]


@pytest.mark.parametrize("interpolation", ["linear", "normal", "metalog"])
def test_with_nothing_beyond_the_fence_the_robust_pool_is_the_mixture(interpolation):
    changes = {"D": normal(500, 70), "E": histogram([None, 450, 550, 650], [0.2, 0.5, 0.3])}
    settings = {"interpolation": interpolation, "recalibrate": True, "weights": (5, 4, 3, 2, 1), **TAILS}
    robust, mixture = (cost(changes, 530.0, pool=pool, **settings).decision_maker for pool in ("robust", "mixture"))
    close(numbers(robust, "cost"), numbers(mixture, "cost"))
    close([robust.sa, robust.information], [mixture.sa, mixture.information])
    assert (robust.moved, mixture.moved) == ({}, None)


def test_the_fence_by_hand():
    # The centre is 500, and the median of the highest quantiles 620, so the fence is at 1,100.
    result = cost({"E": [430, 500, 61000]}, pool="robust", **TAILS)
    by_hand = cost({"E": [430, 500, 1100]}, weights=(3, 3, 3, 3, 2), **TAILS)
    close(numbers(result.decision_maker, "cost"), numbers(by_hand.decision_maker, "cost"))
    assert result.decision_maker.moved == {"cost": ["E"]}
    assert [(notice.expert, notice.item) for notice in warned(result, "answers_moved")] == [("E", "cost")]
    detail = cost({"E": [430, 500, 61000]}, pool="robust", detail=True).items[-1]
    close([answer.weight for answer in detail.experts.values()], np.array([3, 3, 3, 3, 2]) / 14)


@pytest.mark.parametrize("pool", ["robust", "median"])
@pytest.mark.parametrize("typo", [[430, 500, 6100], [430e3, 500e3, 610e3]])
def test_a_typo_with_no_weight_changes_nothing(pool, typo):
    clean, slipped = (cost(each, weights=(1, 1, 1, 1, 0), pool=pool, **TAILS) for each in ({}, {"E": typo}))
    close(numbers(slipped.decision_maker, "cost"), numbers(clean.decision_maker, "cost"))
    assert not warned(slipped, "tails_from_light_answer")


def test_the_heaviest_expert_cannot_place_the_fence_even_if_a_cutoff_leaves_no_other():
    answers = {who: {"seed": [10, 11, 12], "cost": given} for who, given in COSTS.items()}
    answers["A"] = {"seed": [-1, 0, 1], "cost": [420e3, 500e3, 600e3]}
    for cutoff in (0.0, 0.5):
        result = scored({"seed": 0.0, "cost": None}, answers, pool="robust", cutoff=cutoff)
        assert result.experts[0].weight > 0.5
        assert result.decision_maker.quantiles["cost"][2] < 700


def test_outsiders_have_no_say_in_the_fence_of_a_group():
    result = cost({"E": [43e3, 50e3, 61e3]}, pool="robust", groups={"alone": ["E"]})
    close(result.groups[0].decision_maker.quantiles["cost"], [43e3, 50e3, 61e3])
    assert (result.groups[0].decision_maker.moved, result.decision_maker.moved) == ({}, {"cost": ["E"]})


def test_a_majority_on_one_value_does_not_silence_two_who_differ():
    result = cost({key: [0, 0, 0] for key in "ABC"} | {"D": [0, 1, 5], "E": [0, 2, 5000]}, pool="robust")
    assert 1 < result.decision_maker.quantiles["cost"][2] <= 5
    assert result.decision_maker.moved == {"cost": ["E"]}


def wild(kind, far, levels):
    """All of an answer far above the others, in one of the 8 forms, or only its tails."""
    tails = [[8.0, 10.0, far], histogram([5, 10, 15, far], [0.4, 0.4, 0.2]), normal(10, far)]
    return answer(kind, far, 0.3, levels) if kind < 8 else tails[kind - 8]


@pytest.mark.parametrize("seed", [*range(11), *for_a_release(*range(11, 200))])
def test_under_the_preset_it_makes_no_difference_how_far_out_a_wild_answer_lies(seed):
    rng = np.random.default_rng(seed)
    panel = mixed_panel(seed, experts=rng.choice([3, 4, 5, 12]), forms=rng.choice([1, 8]), skip=0).model_dump()
    if seed % 11 == 10:
        panel["items"][5]["scale"] = "uniform"
    settings = Settings(preset="forecast", interpolation=rng.choice(["linear", "linear", "normal"]), **TAILS)
    weights = [expert.weight for expert in score(Panel(**panel), settings).experts]
    culprit, pools = panel["experts"][(np.argmax, np.argmin)[seed % 2](weights)], []
    for far in (1e12, 1e30):
        culprit["assessments"]["q5"] = wild(seed % 11, far, 3)
        pools.append(score(Panel(**panel), settings).decision_maker)
    assert numbers(pools[0], "q5") == pytest.approx(numbers(pools[1], "q5"), rel=1e-12)
    assert culprit["id"] in pools[0].moved["q5"]


@pytest.mark.parametrize(("experts", "interpolation"), [*product([4, 5], ["linear", "normal", "metalog"])])
def test_the_median_pool_with_equal_weights_is_the_plain_median_on_the_axis(experts, interpolation):
    panel = random_panel(0, experts)
    result = score(panel, Settings(weighting="equal", pool="median", interpolation=interpolation))
    for item in panel.items:
        given = [expert.assessments[item.id] for expert in panel.experts]
        expected = np.exp(np.median(np.log(given), axis=0)) if item.scale == "log" else np.median(given, axis=0)
        close(result.decision_maker.quantiles[item.id], expected)


def test_the_median_pool_heeds_the_weights_and_keeps_the_shape_of_whole_answers():
    close(cost({}, weights=(1, 6, 1, 1, 1), pool="median").decision_maker.quantiles["cost"], COSTS["B"])
    answers = {who: normal(mean, 50) for who, mean in zip(COSTS, (400, 480, 500, 700, 1e6), strict=True)}
    result = cost(answers, 450.0, pool="median", detail=True, **TAILS)
    close(result.decision_maker.extra_quantiles["cost"], stats.norm(500, 50).ppf(TAILS["extra_levels"]))
    close([result.items[0].decision_maker.pit, result.decision_maker.moments["cost"].sd], [stats.norm.cdf(-1), 50])


@pytest.mark.parametrize(("seed", "pool"), [*product(range(2), ["robust", "median"])])
def test_the_optimised_cutoff_is_the_best_of_the_fixed_ones(seed, pool):
    panel, settings = awkward_panel(seed, experts=6), {"pool": pool, "weighting": ("global", "item")[seed]}
    best = try_score(panel, settings, cutoff="optimize")
    fixed = [try_score(panel, settings, cutoff=expert.sa).decision_maker.combined_score for expert in best.experts]
    close(best.decision_maker.combined_score, max(fixed))


QUICK = [("mixture", "linear", False, "log"), ("robust", "linear", True, "uniform"), ("mixture", "normal", True, "log")]
EVERY = product(["mixture", "robust", "median"], ["linear", "normal", "metalog"], [False, True], ["uniform", "log"])


@pytest.mark.parametrize("way", [*QUICK, *for_a_release(*(way for way in EVERY if way not in QUICK))], ids=str)
def test_moments_are_the_integrals_of_the_pools_own_quantiles(way):
    pool, interpolation, recalibrate, scale = way
    scores = np.linspace(-4.7, 4.7, 4001)
    item, levels = {"scale": scale, "lower": 200, "upper": 1500}, [*stats.norm.cdf(scores)]
    settings = {"pool": pool, "interpolation": interpolation, "recalibrate": recalibrate, "extra_levels": levels}
    pooled = cost({"E": [430, 430, 1400]}, item, (5, 4, 3, 2, 1), **settings).decision_maker
    values, levels = np.pad(pooled.extra_quantiles["cost"], 1, mode="edge"), [0, *levels, 1]
    mean = integrate.trapezoid(values, levels)
    expected = mean, integrate.trapezoid((values - mean) ** 2, levels) ** 0.5
    assert list(dict(pooled.moments["cost"]).values()) == pytest.approx(expected, rel=1e-4)


def test_the_moments_of_a_recalibrated_mixture_of_normals():
    beliefs = stats.norm([0, 1, 3], [1, 2, 0.5])

    def above(x):
        return 1 / (1 + (beliefs.cdf(x).sum() / beliefs.sf(x).sum()) ** (1 + 0.25 * 2 / 3))

    mean = integrate.quad(above, -20, 30)[0]
    variance = integrate.quad(lambda x: 2 * (x + 20) * above(x), -20, 30)[0] - mean**2
    answers = {"A": {"q": normal(0, 1)}, "B": {"q": normal(1, 2)}, "C": {"q": normal(3, 0.5)}}
    found = scored({"q": None}, answers, weighting="equal", recalibrate=True).decision_maker.moments["q"]
    assert [found.mean, found.sd] == pytest.approx([mean - 20, variance**0.5], rel=2e-5)


@pytest.mark.parametrize("sigma", [1e-5, 0.5, 4])
def test_the_moments_of_a_lognormal_belief(sigma):
    belief = stats.lognorm(sigma, scale=3)
    for scale, given in (("log", belief.ppf([0.05, 0.5, 0.95]).tolist()), ("uniform", lognormal(np.log(3), sigma))):
        result = scored({"q": {"scale": scale}}, {"A": {"q": given}}, weighting="equal", interpolation="normal")
        expected = belief.mean(), belief.mean() * np.expm1(sigma**2) ** 0.5
        assert list(dict(result.decision_maker.moments["q"]).values()) == pytest.approx(expected, rel=1e-7)


def test_a_moment_that_is_infinite_is_null_with_a_warning():
    # The logarithm is logistic with the scale 0.78, so the mean is finite and the variance is not.
    result = scored({"q": {"scale": "log"}}, {"A": {"q": [0.1, 1, 10]}}, weighting="equal", interpolation="metalog")
    moments = result.decision_maker.moments["q"]
    assert (moments.mean, moments.sd) == (pytest.approx(stats.fisk(np.log(19) / np.log(10)).mean(), rel=1e-6), None)
    assert [notice.item for notice in warned(result, "moments_undefined")] == ["q"]


@pytest.mark.parametrize("scale", ["uniform", "log"])
@pytest.mark.parametrize(
    ("unit", "slip", "cause"),
    [
        (1, [430e3, 500e3, 610e3], "higher by a factor of about 1,000"),
        (1, [0.43, 0.5, 0.61], "lower by a factor of about 1,000"),
        (1, normal(5e5, 5e4), "higher by a factor of about 1,000"),
        (1, [430, 500, 61000], "its 95% value"),
        (1e-3, [43, 50, 61], "a percent where the others gave a share"),
        (0.1, [0.43, 0.5, 0.61], "a share where the others gave a percent"),
    ],
)
def test_a_wild_answer_is_named_with_its_likely_cause(unit, slip, cause, scale):
    others = {who: [unit * value for value in given] for who, given in COSTS.items()}
    for pool in ("mixture", "robust", "median"):
        (notice,) = warned(cost(others | {"E": slip}, {"scale": scale}, pool=pool), "wild_answer")
        assert (notice.expert, notice.item) == ("E", "cost")
        assert cause in notice.message
    assert not cost(others, {"scale": scale}).warnings[:-1]


def test_tails_that_a_light_answer_sets_are_warned_of():
    def warning(weight, **settings):
        result = cost({"E": [430, 500, 3100]}, weights=(1, 1, 1, 1, weight), **settings)
        return [
            (each.expert, each.item, each.message.split(" of ")[0])
            for each in warned(result, "tails_from_light_answer")
        ]

    assert warning(0) == [("E", "cost", "The moments")]
    assert warning(0.01, **TAILS) == [("E", "cost", "The extra_levels, samples and moments")]
    assert warning(1) == warning(0, interpolation="normal") == []


def test_the_warnings_on_the_real_studies_are_few(shared_data):
    counts = [len(warned(score(panel), "wild_answer")) for panel in delft_studies().values()]
    assert sum(counts) < 150
    assert np.median(counts) <= 2
