import io
import json
import math
import zipfile

import polars as pl
import pytest
from click.testing import CliRunner
from polars.testing import assert_frame_equal

import panelscore
from panelscore.cli.main import main
from panelscore.errors import InvalidInputError
from panelscore.hub.evaluation.scores import Scorer
from tests.support.hubs import EXAMPLE_HUB, forecast, output, warning, write_hub

CONFIG = EXAMPLE_HUB / "predevals-config.yml"


def tables(hub, target=(), eval_set=(), **rest):
    """By the task id that they are split by."""
    target = {"target_id": "wk inc hosp", "metrics": "wis", **dict(target)}
    made = panelscore.hub.dashboard(
        hub, {"targets": [target], "eval_sets": [{"eval_set_name": "s", **dict(eval_set)}], **rest}
    )
    return {path.split("/")[3].removesuffix("scores.csv"): table for path, table in made.scores.items()}


@pytest.mark.slow
def test_the_published_dashboard_of_flusight(shared_data, tmp_path):
    """The season's values are rounded to 2 decimals, which shows in small groups, and at the ends of intervals."""
    data, hub = shared_data / "hub", tmp_path / "hub"
    hub.mkdir()
    for name, source in {"model-output": "seasons/flu-2024", "hub-config": "flusight"}.items():
        (hub / name).symlink_to(data / source / name)
    oracle = data / "flusight/target-data/oracle-output.csv"
    made = panelscore.hub.dashboard(
        hub, data / "dashboard/predevals-config.yml", oracle, truth_target="wk inc flu hosp"
    )
    files = made.files()
    assert json.loads(files.pop("predevals-options.json")) == json.loads(
        (data / "dashboard/predevals-options.json").read_text()
    )
    assert {data / "dashboard" / path for path in files} == set(data.glob("dashboard/**/*.csv"))
    for path, content in files.items():
        ours, published = (
            pl.read_csv(each, null_values="NA", infer_schema_length=None)
            for each in (content, data / "dashboard" / path)
        )
        assert ours.columns == published.columns
        keys, coverage = ours.columns[:-7], pl.selectors.starts_with("interval")
        ours, published = ours.sort(keys), published.sort(keys)
        assert_frame_equal(ours.drop(coverage), published.drop(coverage), rel_tol=1e-5 if len(keys) == 1 else 1e-3)
        assert abs((ours.select(coverage) - published.select(coverage)).to_numpy()).mean() < 0.01


def test_each_table_is_an_evaluation_and_each_forecast_is_scored_once(monkeypatch):
    calls, each = [], Scorer.each
    monkeypatch.setattr(Scorer, "each", lambda *given: calls.append(1) or each(*given))
    made = panelscore.hub.dashboard(EXAMPLE_HUB, CONFIG)
    assert (len(made.scores), len(calls)) == (6, 1)
    table = made.scores["scores/wk inc hosp/Last 3 rounds/horizon/scores.csv"]
    assert table.columns == ["model_id", "horizon", *made.options["targets"][0]["metrics"], "n"]
    assert table["n"].to_list() == [12] * 8  # observed or not
    options = {"by": ["horizon"], "baseline": "demo-baseline", "where": "round_id>=2025-01-25"}
    for suffix, scale in (("", "natural"), ("__log", "log")):
        expected = panelscore.hub.evaluate(EXAMPLE_HUB, scale=scale, **options).table().sort("model_id", "horizon")
        for name in ("wis_scaled_relative_skill", "wis", "ae_median", *["interval_coverage_95"] * (not suffix)):
            assert table[name + suffix].to_list() == pytest.approx(expected[name].to_list(), rel=1e-12)


@pytest.mark.parametrize(
    ("filters", "rounds"),
    [
        ({"round_filters": {"min": "2025-01-25"}}, ["2025-01-25", "2025-02-01"]),
        ({"round_filters": {"min": "2025-01-04", "n_last": 2}}, ["2025-02-01"]),
        (
            {"round_filters": {"n_last": 2}, "task_filters": {"target_end_date": "2025-01-11"}},
            ["2025-01-04", "2025-01-11"],
        ),
        (
            {"round_filters": {"n_last": 2}, "task_filters": {"reference_date": ["2025-01-04", "2025-01-18"]}},
            ["2025-01-18"],
        ),
    ],
)
def test_the_last_rounds_are_configured_ones_up_to_the_newest_with_data(filters, rounds):
    table = tables(EXAMPLE_HUB, {"disaggregate_by": "reference_date"}, filters)["reference_date"]
    assert table["reference_date"].unique().sort().to_list() == rounds


def test_a_filter_that_names_what_the_hub_does_not_have_is_told():
    eval_set = {"eval_set_name": "s", "task_filters": {"location": [1, "02"], "horizon": 0}}
    config = {"targets": [{"target_id": "wk inc hosp", "metrics": "wis"}], "eval_sets": [eval_set]}
    said = warning(panelscore.hub.dashboard(EXAMPLE_HUB, config), "unknown_value")
    assert said == "s names the location '1', which the hub does not have."


@pytest.mark.parametrize(
    ("transform", "columns"),
    [
        (None, {"wis": 12, "wis__sqrt": 2, "ae_point": 3, "ae_point__sqrt": 1}),
        (False, {"wis": 12, "ae_point": 3}),
        ({"fun": "log2", "append": False}, {"wis__log2": 2, "ae_point__log2": 2}),
        ({"fun": "log1p", "label": "l", "append": False}, {"wis__l": math.log(17 / 5), "ae_point__l": math.log(5 / 2)}),
        ({"fun": "log_shift", "args": {"offset": 2, "base": 3}, "label": "l", "append": False}, {"wis__l": 1}),
    ],
)
def test_transforms_and_metrics_of_two_output_types(tmp_path, transform, columns):
    write_hub(tmp_path, {"a": forecast([16], [0.5]) + output("median", {"NA": 1})}, {"01": 4})
    target = {"metrics": ["wis", "bias", "ae_point"][: 2 + (len(columns) > 1)], "transform": transform}
    [row] = tables(tmp_path, target, transform_defaults={"fun": "sqrt"})[""].to_dicts()
    assert row == pytest.approx({"model_id": "a", "bias": 1, "n": 1, **columns})


def test_what_is_missing_is_na_and_a_forecast_off_the_scale_is_named(tmp_path):
    rows = [forecast([value], [0.5], location=place, horizon=-1) for value, place in ((-1, "01"), (9, "02"))]
    write_hub(tmp_path, {"a": rows[0] + rows[1], "b": rows[1]}, {"01": 4, "02": 4})
    target = {
        "target_id": "t",
        "metrics": "wis",
        "relative_metrics": "wis",
        "baseline": "b",
        "transform": {"fun": "sqrt"},
    }
    eval_sets = [{"eval_set_name": "2024/25"}, {"eval_set_name": "none", "task_filters": {"horizon": 5}}]
    config = {"targets": [target | {"disaggregate_by": ["location", "horizon"]}], "eval_sets": eval_sets}
    made = panelscore.hub.dashboard(tmp_path, config)
    lines = {path: content.decode().splitlines()[1] for path, content in made.files().items() if path.endswith(".csv")}
    assert lines == {
        "scores/t/2024/25/scores.csv": "a,1.0,1.0,5.0,1.0,2",
        "scores/t/2024/25/location/scores.csv": "a,01,NA,NA,5.0,NA,1",
        "scores/t/2024/25/horizon/scores.csv": "a,-1,1.0,1.0,5.0,1.0,2",
    }
    assert {"off_scale", "empty_eval_set"} <= {notice.code for notice in made.warnings}


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("Whole season", "../../up", "line 11, /eval_sets/0/eval_set_name: this names a folder"),
        ("Whole season", "/tmp", "this names a folder"),
        ("Whole season", "last 3 rounds", "two tables would be written to"),
        ("[location, horizon]", "[location, ..]", "line 8, /targets/0/disaggregate_by/1"),
        ("[location, horizon]", "[age]", "line 8, /targets/0/disaggregate_by/0: the hub has no column 'age'"),
        ("wk inc hosp", "deaths", "line 4, /targets/0/target_id: tasks.json has no target 'deaths'; it has wk inc"),
        ("ae_median", "rps", "line 5, /targets/0/metrics/1: the target has no metric 'rps'"),
        ("[wis]", "[interval_coverage_50]", "line 6, /targets/0/relative_metrics: interval_coverage_50 is no loss"),
        ("demo-baseline", "nobody", "line 7, /targets/0/baseline"),
        ("log_shift", "sqrt", "sqrt has no offset"),
        ("n_last: 3", "min: 2025-01-05", "line 13, /eval_sets/1/round_filters/min: the hub has no round '2025-01-05'"),
        ("round_filters: {n_last", "task_filters: {age", "line 13, /eval_sets/1/task_filters/age"),
        ("rounds_idx: 0", "rounds_idx: 1", "line 2, /rounds_idx"),
        ("rounds_idx: 0", "a: " + "[" * 40, "line 2: this is nested too deeply"),
    ],
    ids=range(14),
)
def test_a_bad_config_is_refused_with_its_line(tmp_path, old, new, cause):
    (config := tmp_path / "evals.yml").write_text(CONFIG.read_text().replace(old, new))
    with pytest.raises(InvalidInputError) as refusal:
        panelscore.hub.dashboard(EXAMPLE_HUB, config)
    assert cause in str(refusal.value)
    assert refusal.value.faults[0].file.endswith("evals.yml")


def test_the_command_and_a_stored_hub_give_the_same_files(client, tmp_path):
    out = tmp_path / "out"
    arguments = ["hub", "dashboard", str(EXAMPLE_HUB), "--config", str(CONFIG), "-o", str(out)]
    assert [CliRunner().invoke(main, arguments + more).exit_code for more in ([], [], ["--force"])] == [0, 1, 0]
    written = {path.relative_to(out).as_posix(): path.read_bytes() for path in out.rglob("*.*")}
    hub = client.hubs.create().id
    client.hubs.submit(hub, EXAMPLE_HUB)
    client.hubs.submit_target_data(hub, EXAMPLE_HUB)
    archive = zipfile.ZipFile(io.BytesIO(client.hubs.dashboard(hub, CONFIG).content))
    assert {name: archive.read(name) for name in archive.namelist()} == written
    assert len(written) == 7
