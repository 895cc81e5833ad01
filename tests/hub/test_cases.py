"""Small synthetic hubs in the layouts of real ones, each against its expected scores and the outcome in its note."""

import shutil

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from app.services.hubs.analyses import analyse_now, check_stored
from panelscore import InvalidInputError, hub
from panelscore.hub.models.options import EvaluationOptions, ReadingOptions
from tests.support.hubs import by_model, stored_copy, warning

# Each case's options, and the codes of the flaws that a check finds with them.
CASES = {
    "backtest-warm-up": ({}, []),
    "commented-tasks-json": ({}, []),
    "dated-snapshots": ({}, []),
    "legacy-zoltar": ({}, []),
    "long-table/forecasts.csv": ({}, []),
    "misnamed-file": ({}, ["file_misnamed"]),
    "mixed-targets": ({}, []),
    "no-shared-task": ({}, []),
    "old-version-conflict": ({}, ["truth_conflict"]),
    "own-ensemble-as-member": ({}, []),
    "samples-only": ({}, []),
    "shifted-target-date": ({}, ["date_mismatch"]),
    "sunday-origin": ({"date_offset_days": -1}, ["forecast_refused"]),
    "wide-truth": ({"rename_columns": ["time=target_end_date", "geo_value=location", "flu=wk flu hosp"]}, []),
}


@pytest.fixture
def cases(shared_cases):
    return shared_cases / "hub"


def test_no_case_is_left_out(cases):
    assert sorted(path.name for path in cases.iterdir()) == [name.partition("/")[0] for name in CASES]


def assert_expected(result, folder):
    expected = pl.read_csv(folder / "expected.csv")
    scores = result.table().rename({"crps": "wis"}, strict=False).select(expected.columns)
    assert_frame_equal(scores, expected, check_row_order=False, rel_tol=1e-12, abs_tol=0)


def version(name):
    return "2025-01-24" if name == "dated-snapshots" else None


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_scores_and_the_flaws(cases, name):
    options, codes = CASES[name]
    assert_expected(hub.evaluate(cases / name, as_of=version(name), **options), cases / name.partition("/")[0])
    assert [flaw.code for flaw in hub.check(cases / name, **options).flaws] == codes


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in CASES if name != "misnamed-file"])
def test_the_same_on_a_stored_hub(cases, name, hub_scope, tmp_path):
    (options, codes), folder = CASES[name], cases / name.partition("/")[0]
    if name.endswith(".csv"):
        shutil.copy(cases / name, tmp_path)
    stored = stored_copy(hub_scope, tmp_path if name.endswith(".csv") else folder, options.get("rename_columns", ()))
    assert_expected(analyse_now(hub_scope, stored, EvaluationOptions(as_of=version(name), **options)), folder)
    assert [flaw.code for flaw in check_stored(hub_scope, stored, ReadingOptions(**options)).flaws] == codes


def test_an_upload_with_a_misnamed_file_is_refused_whole(cases, hub_scope):
    with pytest.raises(InvalidInputError, match="alder-arx-RETRO"):
        stored_copy(hub_scope, cases / "misnamed-file")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "code", "named"),
    [
        ("misnamed-file", "file_misnamed", "2024-12-28-alder-arx-RETRO.parquet"),
        ("old-version-conflict", "truth_conflict", "as of 2025-01-08"),
        ("shifted-target-date", "date_mismatch", "2025-01-25-birch-seir.csv"),
    ],
)
def test_a_flaw_is_named_and_the_truth_is_not_blamed(cases, name, code, named):
    result = hub.evaluate(cases / name)
    assert named in warning(result, code)
    assert not warning(result, "truth_shared")
    assert named in warning(hub.backtest(cases / name), code)
    with pytest.raises(InvalidInputError, match=named):
        hub.evaluate(cases / name, strict=True)


def test_an_ensemble_names_the_file_with_shifted_dates(cases):
    assert "2025-01-25-birch-seir.csv" in warning(hub.ensemble(cases / "shifted-target-date"), "date_mismatch")


def test_that_a_sunday_origin_matches_nothing_is_said_first(cases):
    with pytest.raises(InvalidInputError, match=r"^No forecast .*2025-01-12.*2025-01-11.*date_offset_days to -1"):
        hub.evaluate(cases / "sunday-origin")


def test_skill_against_a_baseline_with_no_shared_task_is_null(cases):
    result = hub.evaluate(cases / "no-shared-task", baseline="birch-seir")
    assert by_model(result, "wis_scaled_relative_skill")["cedar-walk"] is None


def test_weights_are_by_target(cases):
    found = hub.weights(cases / "mixed-targets").table().filter(target="wk hosp", model_id="birch-seir")
    assert found["weight"].item() == pytest.approx(0.61, abs=0.005)


def test_the_hubs_own_models_are_no_members(cases):
    folder = cases / "own-ensemble-as-member"
    expected = pl.read_csv(folder / "expected-ensemble.csv", infer_schema=False).cast(
        {"value": float, "output_type_id": float}
    )
    [listed] = folder.glob("auxiliary-data/*/*.csv")
    for options in ({"members": "designated"}, {"weights": listed}):
        assert_frame_equal(hub.ensemble(folder, **options).table(), expected, check_row_order=False, check_dtypes=False)
    assert any("Hub-ensemble" in notice.message for notice in hub.ensemble(folder).warnings)


def test_the_warm_up_does_not_decide_a_backtest(cases):
    relative = hub.backtest(cases / "backtest-warm-up").table()["relative_wis"]
    assert abs(relative[1] - 1) > 0.01
