"""Small synthetic panels whose scores can be worked out by hand."""

from math import log, sqrt

import pytest

from panelscore.errors import InvalidInputError
from panelscore.scoring import decision_maker
from panelscore.scoring.blocks import mixture
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.scoring import score
from tests.support.loops import awkward_panel, close
from tests.support.studies import codes, random_panel, scored

MASS = (0.05, 0.45, 0.45, 0.05)


def information(length, *widths):
    return log(length) + sum(p * log(p / width) for p, width in zip(MASS, widths, strict=True))


def test_one_answer_by_hand():
    result = scored({"x": 12}, {"A": {"x": [0, 10, 20]}})
    expert, item = result.experts[0], result.items[0]
    assert item.range == (-2, 22)
    assert item.experts["A"].pit == pytest.approx(0.59)
    assert item.experts["A"].z == expert.tests["crps"].statistic == pytest.approx(0.18**2)
    assert expert.sa == pytest.approx(1 - sqrt(0.18**2))
    assert expert.information == pytest.approx(information(24, 2, 10, 10, 2))
    assert expert.tests["chi2"].statistic == pytest.approx(2 * log(1 / 0.45))
    assert (expert.bin_counts, expert.location_bias, expert.mape) == ([0, 0, 1, 0], 0.5, pytest.approx(2 / 12))
    assert item.experts["A"].interval_score == pytest.approx(20)
    assert item.decision_maker.crps == pytest.approx(item.experts["A"].crps)
    assert item.decision_maker.cdf.values == [-2, 0, 10, 20, 22]
    assert item.decision_maker.cdf.probabilities == pytest.approx([0, 0.05, 0.5, 0.95, 1])


def test_a_log_item_is_a_uniform_item_in_logs():
    on_log = scored({"x": {"realization": 30, "scale": "log"}}, {"A": {"x": [1, 10, 100]}, "B": {"x": [5, 50, 60]}})
    logs = {"A": {"x": [log(1), log(10), log(100)]}, "B": {"x": [log(5), log(50), log(60)]}}
    plain = scored({"x": log(30)}, logs)
    assert [e.combined_score for e in on_log.experts] == pytest.approx([e.combined_score for e in plain.experts])
    assert [log(q) for q in on_log.decision_maker.quantiles["x"]] == pytest.approx(plain.decision_maker.quantiles["x"])


def test_the_decision_maker_mixes_cdfs_not_quantiles():
    answers = {"A": {"x": [0, 1, 2]}, "B": {"x": [8, 9, 10]}}
    result = scored({"x": None}, answers, weighting="equal", overshoot=0, extra_levels=[0.25, 0.5])
    # At x in [0, 1] the mixture is (0.05 + 0.45 x + 0.05 x / 8) / 2.
    assert result.decision_maker.extra_quantiles["x"] == pytest.approx([0.45 / 0.45625, 5])
    assert codes(result) == [("no_realizations", None, None)]
    assert [expert.sa for expert in result.experts] == [None, None]


def test_bounds_cut_the_range():
    result = scored({"x": {"realization": 1, "lower": 0, "upper": 100}}, {"A": {"x": [2, 50, 99]}})
    assert result.items[0].range == (0, 100)
    assert result.items[0].experts["A"].pit == pytest.approx(0.025)


def test_a_realization_at_the_end_of_the_range_is_warned_of_and_erases_nobody():
    result = scored({"x": 9}, {"A": {"x": [1, 2, 3]}}, overshoot=0)
    assert 0 < result.experts[0].sa < 1e-15
    assert ("realization_at_range_end", None, "x") in codes(result)


def test_a_realization_on_a_quantile_falls_in_the_bin_below():
    result = scored({"x": 10, "y": {"realization": 0.3, "scale": "log"}}, {"A": {"x": [0, 10, 20], "y": [0.3, 1, 2]}})
    assert result.experts[0].bin_counts == result.decision_maker.bin_counts == [1, 1, 0, 0]
    assert (result.experts[0].diagnostics.above_median, result.experts[0].diagnostics.below_median) == (0, 1)


def test_a_realization_just_above_a_quantile_on_a_vast_range_is_above_it_for_the_decision_maker_too():
    answers = {"A": {"x": [1, 2, 3]}, "B": {"x": [1, 1e15, 2e15]}}
    result = scored({"x": 4}, answers, weighting="user", user_weights={"A": 1, "B": 0})
    assert result.decision_maker.bin_counts == result.experts[0].bin_counts == [0, 0, 0, 1]


def test_equal_quantiles_are_a_point_mass_with_finite_information():
    answers = {"A": {"x": [5, 5, 10]}, "B": {"x": [0, 2, 9]}}
    result = scored({"x": 5}, answers)
    assert result.items[0].experts["A"].pit == pytest.approx(0.275)
    assert result.experts[0].bin_counts == [1, 0, 0, 0]
    assert result.experts[0].information == pytest.approx(information(12, 6, 2, 5, 1))
    assert ("tied_quantiles", "A", "x") in codes(result)
    given = scored({"x": {"realization": 5, "resolution": 0.5}}, answers)
    assert given.experts[0].information == pytest.approx(information(12, 6, 0.5, 5, 1))


def test_a_random_point_on_a_jump_follows_the_seed():
    pits = [scored({"x": 5}, {"A": {"x": [5, 5, 10]}}, point_mass="random", seed=seed).items[0] for seed in (1, 1, 2)]
    first, again, other = (item.experts["A"].pit for item in pits)
    assert first == again != other
    assert 0.05 < first < 0.5


def test_an_item_on_which_all_values_are_equal_informs_about_nobody():
    result = scored({"x": 7}, {"A": {"x": [7, 7, 7]}, "B": {"x": [7, 7, 7]}}, cutoff="optimize")
    assert [(e.information, e.weight) for e in result.experts] == [(0, 0.5), (0, 0.5)]
    assert result.decision_maker.quantiles == {"x": [7, 7, 7]}
    assert ("item_without_spread", None, "x") in codes(result)


def test_skipped_answers():
    items = {"x": 1, "y": 2, "target": None, "nobody": 3}
    answers = {
        "A": {"x": [0, 1.5, 3], "y": [0, 1, 3]},
        "B": {"x": [0, 2, 4], "y": [1, None, 3], "nobody": [None, None, None]},
        "C": {"x": None, "target": [1, 2, 3]},
    }
    result = scored(items, answers, test="chi2")
    a, b, c = result.experts
    assert (a.n_calibration, b.n_calibration, c.n_calibration) == (2, 1, 0)
    assert (c.sa, c.information, c.weight, c.diagnostics) == (None, None, 0, None)
    assert c.information_all > 0
    assert result.decision_maker.quantiles["y"] == [0, 1, 3]
    assert result.decision_maker.quantiles["target"] is result.decision_maker.quantiles["nobody"] is None
    assert set(codes(result)) == {
        ("unequal_counts", None, None),
        ("partial_answer", "B", "y"),
        ("no_calibration_answers", "C", None),
        ("item_not_pooled", None, "target"),
        ("item_not_pooled", None, "nobody"),
    }
    own = scored(items, answers, test="chi2", chi2_count="own", calibration_power=0.25)
    assert own.experts[0].tests["chi2"].statistic == pytest.approx(a.tests["chi2"].statistic * 2 * 0.25)


def test_weights_survive_when_every_sa_underflows():
    items = {str(i): 100 for i in range(400)}
    result = scored(items, {"A": dict.fromkeys(items, (1, 2, 3)), "B": dict.fromkeys(items, (1, 2, 3.1))})
    a, b = result.experts
    assert a.sa == b.sa == 0
    ratio = 10 ** (a.tests["crps"].log10_p_value - b.tests["crps"].log10_p_value) * a.information / b.information
    assert a.weight / b.weight == pytest.approx(ratio)
    assert ("p_value_underflow", "A", None) in codes(result)


def test_mape_is_null_with_a_warning_when_a_realization_is_zero():
    result = scored({"x": 0, "y": 2}, {"A": {"x": [-1, 0, 1], "y": [0, 1, 3]}, "B": {"y": [0, 1, 3]}})
    assert [expert.mape for expert in result.experts] == [None, 0.5]
    assert ("mape_undefined", None, "x") in codes(result)


def test_the_median_is_interpolated_when_it_is_not_a_level():
    result = scored({"x": 4, "y": 5, "z": 8}, {"A": dict.fromkeys("xyz", (0, 10))}, levels=(0.1, 0.9))
    expert = result.experts[0]
    assert (expert.diagnostics.above_median, expert.diagnostics.below_median) == (1, 1)
    assert expert.mape == pytest.approx((1 / 4 + 0 + 3 / 8) / 3)


def test_the_blind_spots_of_the_crps_test_are_warned_of():
    items = {str(i): 10 + (-1) ** i * 0.1 for i in range(10)}
    answers = {"low": (0, 6, 20), "high": (0, 14, 20), "wide": (-90, 10, 110), "narrow": (9.99, 10, 10.01)}
    result = scored(items, {name: dict.fromkeys(items, answer) for name, answer in answers.items()})
    low, high, wide, _ = result.experts
    assert low.sa > 0.9
    assert (low.diagnostics.bias_direction, high.diagnostics.bias_direction) == ("too_low", "too_high")
    assert low.diagnostics.bias_p_value == pytest.approx(2 / 2**10)
    assert (wide.diagnostics.bias_direction, wide.diagnostics.bias_p_value) == (None, 1)
    assert 0 < wide.diagnostics.underconfidence_p_value < 1e-20
    expected = {
        ("location_bias", "low"),
        ("location_bias", "high"),
        ("overconfidence", "narrow"),
    }
    assert expected <= {(code, expert) for code, expert, _ in codes(result)}
    assert ("underconfidence", "wide", None) not in codes(result)  # 10 hits in 10 are no surprise at 90%


@pytest.mark.parametrize("unit", [5e-324, 1e-310, 1e307])
def test_extreme_magnitudes_score_as_ordinary_ones(unit):
    def result(u):
        return scored({"x": 3 * u}, {"A": {"x": [-10 * u, 0, 10 * u]}, "B": {"x": [1 * u, 2 * u, 4 * u]}})

    assert [e.combined_score for e in result(unit).experts] == pytest.approx(
        [e.combined_score for e in result(1).experts]
    )


@pytest.mark.parametrize(
    ("items", "answers", "settings", "code", "words"),
    [
        ({"x": None}, {"A": {"x": [1, 2, 3]}}, {}, "no_realizations", '"equal" or "user"'),
        ({"x": 2.5}, {"A": {"x": [1, 2, 3]}}, {"cutoff": 0.9}, "no_weight", "the highest is 0.55"),
        ({"x": 2}, {}, {}, "no_answers", "nothing to score"),
        ({"x": 2}, {"A": {"x": [1, 2, 3]}}, {"exclude_items": ["x"]}, "no_answers", "leave out"),
        ({"x": 2}, {"A": {"x": [1, 2, 3]}}, {"exclude_experts": ["a"]}, "unknown_id", "no expert a"),
        ({"x": 2}, {"A": {"x": [1, 2, 3]}}, {"weighting": "user"}, "missing_user_weight", "expert A"),
        ({"x": 2}, {"A": {"x": [1, 2, 3]}}, {"weighting": "user", "user_weights": {"A": 0}}, "no_weight", "above 0"),
        ({"x": 2}, {"A": {"x": [1, 2, 1.7e308]}}, {}, "unrepresentable_range", "Item x"),
        ({"x": 2}, {"A": {"x": [0, 5e-324, 1]}}, {}, "unrepresentable_range", "orders of magnitude"),
    ],
)
def test_what_cannot_be_scored_is_refused_with_the_cause(items, answers, settings, code, words):
    with pytest.raises(InvalidInputError) as caught:
        scored(items, answers, **settings)
    assert caught.value.code == code
    assert words in str(caught.value)


@pytest.mark.parametrize("weight", [0, 1e-20, 1e-12, 1e-9, 1e-6])
def test_a_negligible_weight_does_not_open_a_tie_into_a_sliver_of_huge_information(weight):
    panel = Panel.model_validate(
        {
            "quantile_levels": [0.05, 0.5, 0.95],
            "items": [{"id": "x", "realization": 3}],
            "experts": [{"id": "A", "assessments": {"x": [2, 2, 6]}}, {"id": "B", "assessments": {"x": [4, 5, 9]}}],
        }
    )
    result = score(panel, Settings(weighting="user", user_weights={"A": 1, "B": weight}))
    assert result.decision_maker.information == pytest.approx(result.experts[0].information, abs=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_a_panel_too_large_to_tabulate_gets_the_same_optimised_cutoff(seed, monkeypatch):
    panel, settings = random_panel(seed, experts=9, skip=0.2), Settings(cutoff="optimize")
    monkeypatch.setattr(decision_maker, "_SMALL_PANEL", 0)
    tabulated = score(panel, settings)
    monkeypatch.setattr(mixture, "TABLE_VALUES", 0)
    monkeypatch.delattr(mixture, "tabulate_cdfs")
    assert score(panel, settings) == tabulated


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("way", [{}, {"weighting": "item", "test": "chi2"}, {"recalibrate": True}], ids=str)
def test_the_pool_that_the_search_keeps_is_the_one_that_its_cutoff_gives(seed, way):
    panel = awkward_panel(seed, experts=6, items=10)
    kept = score(panel, Settings(cutoff="optimize", **way))
    again = score(panel, Settings(cutoff=kept.decision_maker.cutoff, **way))
    assert (kept.experts, kept.decision_maker.bin_counts) == (again.experts, again.decision_maker.bin_counts)
    close(kept.table("quantiles")[:, 1:].rows(), again.table("quantiles")[:, 1:].rows())
    close(*([each.sa, each.information, each.information_all] for each in (kept.decision_maker, again.decision_maker)))
