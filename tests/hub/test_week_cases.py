"""The shared cases that are about reading and scoring, each against the right result in its note."""

import shutil
from pathlib import Path

import polars as pl
import pytest

from panelscore import hub
from tests.support.hubs import by_model, warning


@pytest.fixture
def cases(shared_cases):
    return shared_cases / "hub-week"


def test_no_case_is_left_out(cases):
    """Those about ensembles and validation are named in their own tests."""
    tests = "".join(path.read_text() for path in Path(__file__).parents[1].rglob("test_*.py"))
    assert [case.name for case in cases.iterdir() if f'"{case.name}"' not in tests] == []


@pytest.mark.parametrize(
    ("name", "score", "expected"),
    [
        ("cdf-text-thresholds", "rps", {"a-m": 0.27, "b-m": 2, "c-m": 1}),
        ("cdf-week-thresholds", "rps", {"a-m": 0.27}),
        ("date-col-outranked", "wis", {"a-m": 0}),
        ("pmf-categories-added-later", "rps", {"a-m": 0.29, "b-m": 0.8}),
        # The last week happened twice, and the middle one never: (0.3² + 0.9²) and (0.65² + 0.7²).
        ("pmf-categories-by-season", "rps", {"a-m": 0.9, "b-m": 0.9125}),
        ("pmf-labels-trailing-zero", "rps", {"a-m": 0.29, "b-m": 0.2}),
        ("round-id-not-origin", "wis", {"a-m": 0}),
        ("time-series-raw-oracle-derived", "wis", {"a-m": 1 / 30, "b-m": 2.9 + 2 / 30}),
        ("time-unit-mixed", "wis", {"a-m": 0}),
        ("time-unit-month", "wis", {"a-m": 0}),
        ("truth-extra-date-column", "wis", {"a-m": 1 / 3, "b-m": 29 + 2 / 3}),
    ],
)
def test_the_scores_with_no_flaw(cases, name, score, expected):
    result = hub.evaluate(cases / name / "hub")
    assert [getattr(row, score) for row in result.rows] == [
        pytest.approx(expected[row.model_id]) for row in result.rows
    ]
    assert (by_model(result, score).keys(), result.counts.used) == (expected.keys(), result.counts.forecasts)
    assert hub.check(cases / name / "hub").flaws == []


@pytest.mark.parametrize("name", ["backtest-ignores-oracle", "time-series-raw-oracle-derived"])
def test_a_series_that_contradicts_the_oracle_changes_nothing(cases, name, tmp_path):
    folder = cases / name / "hub"
    alone = shutil.copytree(folder, tmp_path / "hub", ignore=shutil.ignore_patterns("time-series.csv"))
    assert hub.evaluate(folder, as_of="2026-01-01").rows == hub.evaluate(folder).rows
    for analysis in (hub.weights, hub.backtest):
        result = analysis(folder)
        assert result.rows == analysis(alone).rows
        assert "differs from the oracle" in warning(result, "truth_differs")
    assert warning(hub.check(folder), "truth_differs")


@pytest.mark.parametrize("name", ["oracle-as-of-is-provenance", "partition-file-names"])
def test_a_date_that_is_no_version_hides_nothing(cases, name):
    result = hub.weights(cases / name / "hub")
    assert by_model(result, "weight") == pytest.approx({"a-m": 89 / 90, "b-m": 1 / 90})
    assert "hindsight" in warning(result, "unversioned_truth")


def test_categories_that_are_counts_go_by_size(cases):
    assert by_model(hub.evaluate(cases / "pmf-order-not-ordinal" / "hub"), "rps")["near-m"] == pytest.approx(0.81)


@pytest.mark.parametrize(
    ("name", "scheme", "expected"),
    [
        ("pmf-categories-added-later", "equal", ["down", "stable", "up"]),
        ("pmf-categories-by-season", "inverse_wis", ["2025-01-18", "2025-01-25", "2025-02-01"]),
        ("pmf-labels-trailing-zero", "equal", ["0.05", "0.10", "0.15"]),
        ("pmf-labels-respelled", "equal", ["0.0", "0.5", "1.0"]),
    ],
)
def test_an_ensemble_has_the_categories_of_its_round(cases, name, scheme, expected):
    assert hub.ensemble(cases / name / "hub", scheme=scheme).table()["output_type_id"].to_list() == expected


def test_a_step_that_overrules_a_time_unit_is_pointed_out(cases):
    assert "step by day" in warning(
        hub.evaluate(cases / "time-unit-mixed" / "hub", horizon_days=7), "time_unit_overruled"
    )


def test_a_year_may_be_followed_by_a_team_that_starts_with_a_digit(cases):
    result = hub.ensemble(cases / "round-year-digit-team" / "hub")
    assert (result.options.round_id, [row.model_id for row in result.weights]) == ("2025", ["4cast-m"])


@pytest.mark.parametrize("renames", [[], ["parameter=sample_id"]])
def test_a_normal_is_scored_beside_samples(cases, renames):
    folder = cases / "family-parameter"
    result = hub.evaluate(folder / "forecasts.csv", folder / "targets.csv", rename_columns=renames)
    expected = pl.read_csv(folder / "expected.csv").rows()
    assert [(row.model_id, row.n, pytest.approx(row.crps, abs=1e-9)) for row in result.rows] == expected
    assert by_model(result, "task_share") == {"reed_gauss": 1, "sedge_draws": 1}


@pytest.mark.parametrize("name", ["split.csv", "with-id.csv"])
def test_the_halves_of_a_models_name_are_no_task_ids(cases, name):
    folder = cases / "long-table-team-abbr"
    skill = by_model(hub.evaluate(folder / name, folder / "oracle.csv"), "wis_relative_skill")
    assert skill["a-m"] < 1 < skill["b-m"]
    assert hub.ensemble(folder / name).n_rows == 3


def test_a_check_names_a_model_in_another_unit(cases):
    assert "dog-growth" in warning(hub.check(cases / "member-in-other-unit"), "other_unit")


def test_a_designation_of_the_hubs_own_is_no_flaw(cases):
    assert hub.check(cases / "own-designation").flaws == []
