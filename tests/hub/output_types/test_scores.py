"""Every output type, from files to rows."""

import json
import math

import pytest

from panelscore.hub.output_types import OUTPUT_TYPES
from panelscore.hub.results import Evaluation
from tests.support.hubs import by_model, evaluate, read_csv, warning, write_csv, write_hub
from tests.support.output_types import rows_of
from tests.support.pages import Page

CATEGORIES = ["low", "moderate", "high", "very high"]
BASELINE = "Flusight-baseline"


@pytest.fixture
def hubevals(shared_data):
    return shared_data / "hub" / "hubevals"


@pytest.fixture
def example(hubevals):
    truth = [hubevals / "all_types_oracle.csv"]
    return lambda **options: evaluate(hubevals / "all_types_outputs.csv", truth, **options)


@pytest.mark.parametrize("output_type", ["mean", "median", "sample", "cdf"])
def test_the_reference_scores_of_the_hubevals_example(hubevals, example, output_type):
    reference = [row for row in read_csv(hubevals / "all_types_scores.csv") if row["output_type"] == output_type]
    score, expected = reference[0]["score"], {row["model_id"]: float(row["value"]) for row in reference}
    result = example(output_type=output_type, baseline=BASELINE)
    assert by_model(result, score) == pytest.approx(expected, rel=1e-9)
    # The models share all their tasks, so scaled skill is a ratio of means.
    ratios = {model: value / expected[BASELINE] for model, value in expected.items()}
    assert by_model(result, f"{score}_scaled_relative_skill") == pytest.approx(ratios, rel=1e-9)
    assert result.table()[score].to_list() == list(by_model(result, score).values())


def test_the_pmf_scores_that_hubevals_expects(hubevals, example):
    result = example(output_type="pmf", categories=CATEGORIES, by=["location"])
    ours = {(row.model_id, row.location): (row.log_score or math.inf, row.rps) for row in result.rows}
    published = read_csv(hubevals / "exp_pmf_scores.csv")
    assert len(ours) == len(published)
    for row in published:
        expected = (float(row["log_score"]), float(row["rps"]))
        assert ours[row["model_id"], row["location"]] == pytest.approx(expected, rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("output_type", OUTPUT_TYPES)
def test_a_result_survives_json_and_has_a_leaderboard(example, output_type):
    result = example(output_type=output_type, categories=CATEGORIES if output_type == "pmf" else [])
    again = Evaluation.model_validate_json(json.dumps(result.model_dump(mode="json"), allow_nan=False))
    assert again == result
    page = Page(again.leaderboard())
    assert page.rows[2][:2] == ["1", next(row.model_id for row in result.rows if row.rank == 1)]
    assert sum("and the observations" in alt for alt in page.figures) == 2


def test_an_infinite_log_score_is_null_and_counted_and_spares_the_others(tmp_path):
    chances = {"sure": 0, "fair": 0.5, "poor": 0.125}
    models = {
        model: [row for place in "ab" for row in rows_of("pmf", {"up": p, "down": 1 - p}, location=place)]
        for model, p in chances.items()
    }
    oracle = [
        {"location": place, "output_type": "pmf", "output_type_id": id, "oracle_value": value}
        for place in "ab"
        for id, value in (("up", 1), ("down", 0))
    ]
    write_csv(tmp_path / "target-data" / "oracle-output.csv", oracle)
    result = evaluate(write_hub(tmp_path, models))
    assert by_model(result, "log_score") == pytest.approx({"sure": None, "fair": math.log(2), "poor": math.log(8)})
    assert by_model(result, "log_score_relative_skill") == pytest.approx(
        {"sure": None, "fair": 3**-0.5, "poor": 3**0.5}
    )
    assert by_model(result, "rank") == {"sure": None, "fair": 1, "poor": 2}
    assert "infinite in 2 forecasts" in warning(result, "infinite_score")
    assert "give it as categories" in warning(result, "score_undefined")
    assert Page(result.leaderboard()).rows[-1][1:4] == ["sure", "\N{EN DASH}", "∞"]

    ordered = evaluate(tmp_path, categories=["down", "up"])
    assert by_model(ordered, "rps") == {"sure": 1, "fair": 0.25, "poor": 0.875**2}
    assert by_model(ordered, "rank") == {"sure": 3, "fair": 1, "poor": 2}


def test_a_cdf_with_many_thresholds_is_drawn_against_their_values(example):
    page = Page(example(output_type="cdf").leaderboard())
    labels = next(texts for alt, texts in page.figures.items() if "and the observations" in alt)
    assert {"0.25", "3.25", "24.25"} <= set(labels)


def test_samples_of_any_number_and_order(tmp_path):
    models = {"a": rows_of("sample", dict(enumerate([6, 1, 3, 2]))), "b": rows_of("sample", {"only": 7})}
    a, b = evaluate(write_hub(tmp_path, models, {"01": 4}), intervals=[50, 90], pit_bins=5).rows
    assert (a.crps, a.ae_median, a.bias, a.interval_coverage_50, a.interval_coverage_90) == (1, 1.5, -0.5, 0, 1)
    assert a.pit_histogram == [0, 0, 0, 1, 0]
    assert a.sa == pytest.approx(0.6)  # the rank's PIT is 3.5 / 5, and P(|2U - 1| > 0.4) = 0.6
    assert (b.crps, b.bias, b.crps_relative_skill) == pytest.approx((3, 1, 3**0.5))


@pytest.mark.parametrize(
    ("output_type", "score", "expected"),
    [("mean", "se_point", math.log(2) ** 2), ("median", "ae_point", math.log(2)), ("sample", "crps", math.log(2))],
)
def test_the_log_scale(tmp_path, output_type, score, expected):
    write_hub(tmp_path, {"a": rows_of(output_type, {"1" if output_type == "sample" else "NA": 3})}, {"01": 7})
    assert by_model(evaluate(tmp_path, scale="log"), score) == {"a": pytest.approx(expected)}


def test_a_cdf_is_scored_against_plain_observations(tmp_path):
    write_hub(tmp_path, {"a": rows_of("cdf", {10: 1, 2: 0.25, 5: 0.5})}, {"01": 5})
    assert by_model(evaluate(tmp_path), "rps") == {"a": 0.3125}
