"""Categories and thresholds by round and model task, and normals among samples."""

import math

import numpy as np
import polars as pl
import pytest
from scipy.special import ndtri

import panelscore
from app.services.hubs import analyses, uploads
from panelscore.hub.models.options import EvaluationOptions
from panelscore.hub.models.stored import ModelOutputUpload
from tests.support.hubs import ROUND, evaluate, output, stored_copy, warning, write_config, write_csv, write_hub, zipped

LATER = "2025-01-11"


def configure(folder, kind, target_type, ids_of_round):
    def task(ids):
        outputs = {kind: {"output_type_id": {"required": ids}}}
        return {"task_ids": {"location": {}}, "output_type": outputs, "target_metadata": [{"target_type": target_type}]}

    rounds = [{"round_id": day, "model_tasks": [task(ids)]} for day, ids in ids_of_round.items()]
    write_config(folder, "tasks", {"rounds": rounds})


def hub_of(folder, kind, forecasts, oracle):
    for round_id, values in forecasts.items():
        write_hub(folder, {"m": output(kind, values)}, round_id=round_id)
    rows = [{"oracle_value": row.pop("value")} | row for row in output(kind, oracle)]
    write_csv(folder / "target-data/oracle-output.csv", rows)
    return folder


def scores(folder, name="rps"):
    return [getattr(row, name) for row in evaluate(folder, by=["round_id"]).rows]


def test_two_rounds_with_other_thresholds_share_an_observation(tmp_path):
    forecasts = {ROUND: {"z": 0.1, "b": 0.5, "a": 1}, LATER: {"z": 0.1, "c": 0.5, "a": 1}}
    hub_of(tmp_path, "cdf", forecasts, {"z": 0, "b": 1, "c": 0, "a": 1})
    forecasts[LATER]["c"] = 0.2
    write_hub(tmp_path, {"m": output("cdf", forecasts[LATER])}, round_id=LATER)
    configure(tmp_path, "cdf", "ordinal", {day: list(values) for day, values in forecasts.items()})
    assert scores(tmp_path) == pytest.approx([0.26, 0.05])


def test_weeks_that_are_numbers_keep_the_order_of_the_config_which_may_come_later(tmp_path, hub_scope):
    hub_of(tmp_path, "cdf", {ROUND: {51: 0.1, 52: 0.5, 1: 0.9}}, {51: 0, 52: 1, 1: 1})
    hub = stored_copy(hub_scope, tmp_path)
    configure(tmp_path, "cdf", "date", {ROUND: [51, 52, 1]})
    receipt = uploads.submit_model_output(hub_scope, hub, zipped(tmp_path), ModelOutputUpload())
    assert (receipt.files[0].outcome, warning(receipt, "forecast_refused")) == ("unchanged", "")
    assert (
        [analyses.analyse_now(hub_scope, hub, EvaluationOptions()).rows[0].rps]
        == scores(tmp_path)
        == [pytest.approx(0.27)]
    )


def test_a_cdf_that_falls_in_the_configs_order_is_a_flaw(tmp_path):
    hub_of(tmp_path, "cdf", {ROUND: {"high": 0.1, "low": 0.5}, LATER: {"low": 0.1, "mid": 0.5}}, {"low": 0, "high": 1})
    configure(tmp_path, "cdf", "ordinal", {ROUND: ["low", "high"], LATER: ["low", "high"]})
    assert [flaw.message.partition(": ")[2] for flaw in panelscore.hub.check(tmp_path).flaws if flaw.file] == [
        "the value 0.1 at threshold high is below the value 0.5 at threshold low",
        "the threshold mid is not one of low and high",
    ]


@pytest.mark.parametrize(
    ("target_type", "ids", "expected"),
    [
        ("ordinal", ["1", "10", "2"], 0.25 + 0.64),
        ("continuous", ["1", "10", "2"], 0.25 + 0.09),
        ("date", ["2025-01-04", "2025-01-18", "2025-01-11"], 0.25 + 0.09),
        ("date", ["52", "1", "2"], None),
        ("discrete", ["0", "10+", "2"], None),
    ],
)
def test_only_an_ordinal_target_promises_its_order(tmp_path, target_type, ids, expected):
    hub_of(tmp_path, "pmf", {ROUND: dict(zip(ids, [0.5, 0.3, 0.2], strict=True))}, {ids[2]: 1})
    configure(tmp_path, "pmf", target_type, {ROUND: ids})
    assert scores(tmp_path) == [expected and pytest.approx(expected)]


def test_labels_that_are_one_number_stay_two_if_the_config_has_both(tmp_path):
    hub_of(tmp_path, "pmf", {ROUND: {"1.1": 0.75, "1.10": 0.25}}, {"1.1": 0, "1.10": 1})
    configure(tmp_path, "pmf", "nominal", {ROUND: ["1.1", "1.10"]})
    assert scores(tmp_path, "log_score") == [pytest.approx(math.log(4))]


def test_a_category_of_another_round_has_no_place_in_the_order(tmp_path):
    forecasts = {ROUND: {"down": 0.5, "up": 0.5}, LATER: {"down": 0.5, "flat": 0.5, "up": 0}}
    hub_of(tmp_path, "pmf", forecasts, {"flat": 1})
    configure(tmp_path, "pmf", "ordinal", {day: list(values) for day, values in forecasts.items()})
    assert scores(tmp_path) == [0.25]
    assert "count as missing" in warning(evaluate(tmp_path), "category_unknown")


def test_a_season_whose_categories_were_overwritten_keeps_its_log_score(tmp_path):
    hub_of(tmp_path, "pmf", {ROUND: {"old": 0.25, "older": 0.75}}, {"old": 1})
    configure(tmp_path, "pmf", "ordinal", {ROUND: ["new", "newer"]})
    assert (scores(tmp_path), scores(tmp_path, "log_score")) == ([None], [pytest.approx(math.log(4))])


def families(**models):
    rows = [(model, family, str(name), float(x)) for model, (family, own) in models.items() for name, x in own.items()]
    table = pl.DataFrame(rows, ["model_id", "family", "parameter", "prediction"], orient="row")
    return table.with_columns(site_id=pl.lit("lake"), observation=4.0)


def test_a_normal_scores_as_its_many_samples_do():
    draws = 3 + 2 * ndtri((np.arange(20_000) + 0.5) / 20_000)
    table = families(a=("Normal", {"sigma": 2, "mu": 3}), b=("ensemble", dict(enumerate(draws))))
    names = ["crps", "overprediction", "underprediction", "dispersion", "ae_median", "bias", "interval_coverage_50"]
    normal, samples = panelscore.hub.evaluate(table, intervals=[50, 100]).table().select(names).rows()
    assert normal == pytest.approx(samples, abs=1e-4)


def test_what_is_no_normal_is_refused_by_name():
    table = families(
        point=("normal", {"mu": 1, "sigma": 0}),
        sound=("normal", {"mu": 1, "sigma": 1}),
        negative=("normal", {"mu": 1, "sigma": -1}),
        half=("normal", {"mu": 1}),
        other=("lognormal", {"mu": 1, "sigma": 1}),
    )
    result = panelscore.hub.evaluate(table)
    assert [(row.model_id, row.crps == 3) for row in result.rows] == [("point", True), ("sound", False)]
    for cause in ("sigma is negative", "are mu and sigma", "the family lognormal"):
        assert cause in warning(result, "forecast_refused")
    assert "reaches below 0" in warning(panelscore.hub.evaluate(table, scale="log"), "forecast_refused")
    assert [row.value for row in panelscore.hub.ensemble(table).rows] == [1]
