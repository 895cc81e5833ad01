import json
import math
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from scipy import stats

import panelscore
from panelscore.errors import InvalidInputError
from panelscore.scoring.sa_tests import SA_TESTS
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.scoring import score
from tests.support.hubs import EXAMPLE_HUB, by_model, evaluate, forecast, warning, write_csv, write_hub


def test_accuracy_is_that_of_the_same_answers_as_a_panel(tmp_path, example_panel):
    items = [{"id": item["id"], "realization": item["realization"]} for item in example_panel["items"][:6]]
    experts = [
        {"id": f"m{number}", "assessments": {item["id"]: expert["assessments"][item["id"]] for item in items}}
        for number, expert in enumerate(example_panel["experts"][:3])
    ]
    observed = items[0]["realization"]
    experts[0]["assessments"][items[0]["id"]] = [observed, observed, observed + 1]  # a point mass
    del experts[1]["assessments"][items[1]["id"]]
    levels = example_panel["quantile_levels"]
    models = {
        expert["id"]: [row for id, q in expert["assessments"].items() for row in forecast(q, levels, location=id)]
        for expert in experts
    }
    write_hub(tmp_path, models, {item["id"]: item["realization"] for item in items})
    panel = Panel(quantile_levels=levels, items=items, experts=experts)
    expected = score(panel, Settings(tests=list(SA_TESTS), chi2_count="own"))
    result = evaluate(tmp_path, tests=list(SA_TESTS), bin_levels=levels)
    for row, expert in zip(result.rows, expected.experts, strict=True):
        assert {name: test.p_value for name, test in row.tests.items()} == pytest.approx(
            {name: test.p_value for name, test in expert.tests.items()}, rel=1e-10
        )
    assert "too small" in warning(result, "dependent_forecasts")


def test_a_random_pit_is_uniform_on_point_masses_where_the_middle_is_not(tmp_path):
    places = [f"p{number}" for number in range(1000)]
    rows = [row for place in places for row in forecast([0, 0, 0], [0, 0.5, 1], location=place)]
    write_hub(tmp_path, {"a": rows}, dict.fromkeys(places, 0))
    middle = evaluate(tmp_path, pit_bins=4)
    assert middle.rows[0].pit_histogram == [0, 1000, 0, 0]
    assert "1,000 forecasts" in warning(middle, "point_masses")
    first, again, other = (evaluate(tmp_path, point_mass="random", seed=seed, test="ks").rows[0] for seed in (1, 1, 2))
    assert first == again != other
    assert min(first.sa, other.sa) > 0.001


def test_the_example_models_show_their_faults():
    result = evaluate(EXAMPLE_HUB)
    sa, skill = by_model(result, "sa"), by_model(result, "wis_relative_skill")
    assert (min(sa, key=sa.get), min(skill, key=skill.get)) == ("demo-bold", "demo-sound")
    bias = by_model(result, "bias_p_value")
    assert min(bias, key=bias.get) == "demo-high"
    assert all(sum(row.pit_histogram) == row.n for row in result.rows)


def test_warnings_about_models_come_from_the_tests_on_rounds(tmp_path):
    rng, days = np.random.default_rng(5), [str(date(2025, 1, 4) + timedelta(7 * week)) for week in range(24)]
    quartiles = np.array([-0.674, 0, 0.674])
    models = {"sound": quartiles, "high": quartiles + 1, "wide": 3 * quartiles, "narrow": quartiles / 3}
    forecasts = [
        {"model_id": model, **row}
        for model, values in models.items()
        for day in days
        for place in "abcdefgh"
        for row in forecast(values, reference_date=day, target_end_date=day, location=place)
    ]
    write_csv(tmp_path / "forecasts.csv", forecasts)
    truth = [{"target_end_date": day, "location": p, "observation": rng.normal()} for day in days for p in "abcdefgh"]
    write_csv(tmp_path / "truth.csv", truth)
    result = evaluate(tmp_path / "forecasts.csv", [tmp_path / "truth.csv"])
    assert "for high." in warning(result, "location_bias")
    assert "for wide." in warning(result, "underconfidence")
    sa = by_model(result, "sa_robust")
    assert sa["narrow"] < 0.05 < min(sa["sound"], sa["wide"])


@pytest.mark.parametrize("output_type", ["quantile", "sample"])
def test_an_accurate_model_of_small_counts_passes_the_robust_test(output_type):
    rng, levels = np.random.default_rng(1), [0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975]
    days = pl.DataFrame({"reference_date": [str(date(2025, 1, 4) + timedelta(7 * week)) for week in range(20)]})
    tasks = days.join(pl.DataFrame({"location": [f"p{number}" for number in range(50)]}), how="cross")
    rows = tasks.join(pl.DataFrame({"output_type_id": levels}), how="cross")
    values = (
        stats.poisson.ppf(rows["output_type_id"], 0.7) if output_type == "quantile" else rng.poisson(0.7, len(rows))
    )
    rows = rows.with_columns(model_id=pl.lit("sound"), output_type=pl.lit(output_type), value=values)
    truth = tasks.with_columns(oracle_value=rng.poisson(0.7, len(tasks)))
    results = [panelscore.hub.evaluate(rows, truth, point_mass=way) for way in ("middle", "random")]
    assert results[0].rows[0].sa_robust == results[1].rows[0].sa_robust > 0.05
    assert not warning(results[0], "underconfidence") + warning(results[0], "location_bias")


def test_an_observation_is_impossible_past_the_level_0_and_not_on_it(tmp_path):
    models = {name: forecast([least, 3, 5], [0, 0.5, 1]) for name, least in {"on": 1, "past": 2}.items()}
    write_hub(tmp_path, models, {"01": 1})
    assert "for past:" in warning(evaluate(tmp_path), "impossible_outcome")
    assert "for on and past:" in warning(evaluate(tmp_path, tests=["ad"]), "impossible_outcome")


@pytest.mark.parametrize("offset", [1, 0.5, 0])
def test_the_log_scale(tmp_path, offset):
    write_hub(tmp_path, {"a": forecast([3], [0.5])}, {"01": 9})
    [row] = evaluate(tmp_path, scale="log", log_offset=offset).rows
    assert row.wis == pytest.approx(math.log((9 + offset) / (3 + offset)))


def test_what_has_no_logarithm_is_named(tmp_path):
    rows = [row for place, low in {"a": 0, "b": 1, "c": 1}.items() for row in forecast([low, 2, 3], location=place)]
    result = evaluate(write_hub(tmp_path, {"m": rows}, {"a": 1, "b": 0, "c": 1}), scale="log", log_offset=0)
    assert (result.counts.refused, result.counts.without_truth, result.counts.used) == (1, 1, 1)
    assert "location b" in warning(result, "observation_refused")


def test_a_perfect_model_leaves_the_others_without_relative_skill(tmp_path):
    result = evaluate(
        write_hub(tmp_path, {"a": forecast([2, 2, 2]), "b": forecast([1, 3, 4])}, {"01": 2}), baseline="a"
    )
    assert by_model(result, "wis_relative_skill") == {"a": 0, "b": None}
    assert warning(result, "skill_undefined")


@pytest.mark.parametrize("values", [[5e-324, 1e-323, 2e-323], [-1e100, 5e-324, 1e100], [0, 0, 0]])
@pytest.mark.parametrize("observed", [0, 5e-324, 1e100])
def test_extreme_values_give_finite_results(tmp_path, values, observed):
    write_hub(tmp_path, {"a": forecast(values), "b": forecast([0, 0, 0])}, {"01": observed})
    result = evaluate(tmp_path, tests=list(SA_TESTS))
    json.dumps(result.model_dump(), allow_nan=False, default=str)
    assert all(0 <= row.sa <= 1 and sum(row.pit_histogram) == 1 for row in result.rows)


@pytest.mark.parametrize(
    ("where", "used"),
    [
        (["horizon=0"], 80),
        (["horizon>=1", "location != 01,02"], 32),
        (["reference_date<2025-01-11"], 32),
        (["round_id=2025-01-04,2025-01-11", "model_id!=demo-bold"], 48),
        (["target=wk inc hosp", "location>3"], 36),
    ],
)
def test_conditions(where, used):
    result = evaluate(EXAMPLE_HUB, where=where)
    assert result.counts.used == sum(row.n for row in result.rows) == used


def test_conditions_on_the_round_spare_the_other_files():
    result = evaluate(EXAMPLE_HUB, where=["round_id!=2025-01-04", "round_id<2025-01-20"])
    assert result.counts.files == 8
    assert not warning(result, "unknown_value")


def test_a_condition_that_names_no_value_of_the_hub_is_pointed_out():
    assert "'us'" in warning(evaluate(EXAMPLE_HUB, where=["location!=us"]), "unknown_value")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"where": ["place=01"]}, "/where/0: the hub has no column 'place'"),
        ({"where": ["horizon=9"]}, "No quantile forecast meets the conditions"),
        ({"where": ["round_id=2030-01-01"]}, "no model output in the rounds"),
        ({"where": ["reference_date>1/11/2025"]}, "write the bound as YYYY-MM-DD"),
        ({"where": ["horizon<one"]}, "is a number, unlike 'one'"),
        ({"where": ["target>3"]}, "is not a number"),
        ({"by": ["place"]}, "/by/0"),
        ({"baseline": "nobody"}, "the hub has no model nobody"),
        ({"as_of": "2020-01-01"}, "No forecast has an observation"),
    ],
)
def test_options_that_do_not_fit_the_hub(options, cause):
    with pytest.raises(InvalidInputError, match=cause):
        evaluate(EXAMPLE_HUB, **options)
