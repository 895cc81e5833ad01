"""Hubs whose tasks have no target_end_date."""

import pytest

from panelscore.errors import InvalidInputError
from tests.support.hubs import evaluate, forecast, warning, weights, write_config, write_csv, write_hub

SERIES = [{"time_idx": f"2025-01-{day:02}", "observation": day} for day in range(1, 32)]


def write_rounds(folder, truth=SERIES, horizons=(-1, 0, 2), rounds=("2025-01-11",)):
    """The forecast of `a` is 0, so its WIS is the observation."""
    for day in rounds:
        models = {
            model: [row for step in horizons for row in forecast([value], [0.5], origin_date=day, horizon=step)]
            for model, value in (("a", 0), ("b", 100))
        }
        write_hub(folder, models, truth, day)
    return folder


def write_units(folder, *units):
    tasks = [{"task_ids": {"origin_date": {}, "horizon": {}}, "target_metadata": [{"time_unit": u}]} for u in units]
    write_config(folder, "tasks", {"rounds": [{"model_tasks": tasks}]})


def observed(folder, **options):
    return [row.wis for row in evaluate(folder, by=["horizon"], where=["model_id=a"], **options).rows]


def test_the_date_follows_from_the_horizon_once_its_step_is_given(tmp_path):
    write_rounds(tmp_path, horizons=(-1, 0, "2.0", 0.5, "NA", "1e300", "nan", "soon"))
    with pytest.raises(InvalidInputError, match="or give horizon_days"):
        evaluate(tmp_path)
    assert observed(tmp_path, horizon_days=7) == [4, 11, 25]


@pytest.mark.parametrize(("unit", "expected"), [("day", [10, 11, 13]), ("week", [4, 11, 25])])
def test_a_folder_has_the_step_in_its_config(tmp_path, unit, expected):
    write_units(write_rounds(tmp_path), unit, None)
    assert observed(tmp_path) == expected
    assert "origin_date plus" in warning(evaluate(tmp_path), "date_derived")
    assert observed(tmp_path, horizon_days=2) == [9, 11, 15]


def test_a_step_is_not_guessed_where_one_target_has_two(tmp_path):
    write_units(write_rounds(tmp_path), "day", "week")
    with pytest.raises(InvalidInputError, match="or give horizon_days"):
        evaluate(tmp_path)


def test_an_oracle_with_origin_and_horizon_is_joined_on_those(tmp_path):
    oracle = [{"origin_date": "2025-01-11", "horizon": 2, "target_end_date": "2025-01-24", "oracle_value": 3}]
    write_csv(write_rounds(tmp_path, None) / "target-data" / "oracle-output.csv", oracle)
    assert observed(tmp_path, horizon_days=7) == [3]


def test_weights_wait_for_the_day_that_was_worked_out(tmp_path):
    write_rounds(tmp_path, horizons=(1, 2), rounds=("2025-01-04", "2025-01-18"))
    result = weights(tmp_path, horizon_days=7, min_rounds=1)
    assert [row.weight for row in result.rows] == pytest.approx([0.89, 0.11])  # from the 11th, and not the 18th
    assert "target_date 2025-01-18" in warning(result, "no_truth_yet")


@pytest.mark.parametrize(
    ("task", "cause"), [({"date": "2025-01-04"}, "dated by their date"), ({}, "no task id horizon")]
)
def test_a_step_that_would_do_nothing_is_refused(tmp_path, task, cause):
    with pytest.raises(InvalidInputError, match=cause):
        evaluate(write_hub(tmp_path, {"m": forecast([1, 2, 3], **task)}, SERIES), horizon_days=7)


def test_a_folder_names_its_date_column_in_its_config(tmp_path):
    write_hub(tmp_path, {"m": forecast([0], [0.5], date="2025-01-11")}, [{"week": "2025-01-11", "observation": 4}])
    write_config(tmp_path, "target-data", {"date_col": "week"})
    assert evaluate(tmp_path).rows[0].wis == 4


def test_an_origin_is_not_taken_for_the_date_even_if_the_config_says_so(tmp_path):
    oracle = [{"origin_date": "2025-01-04", "horizon": 9, "observation": 3}]
    write_rounds(tmp_path, oracle, horizons=(9,), rounds=("2025-01-04", "2025-01-11"))
    write_config(tmp_path, "target-data", {"date_col": "origin_date"})
    with pytest.raises(InvalidInputError, match="needs the date of each task"):
        weights(tmp_path)


@pytest.mark.parametrize(("lag_days", "warned"), [(0, True), (3, False)])
def test_a_version_that_is_dated_by_its_last_observation_is_pointed_out(tmp_path, lag_days, warned):
    truth = [{"as_of": day, "date": day, "observation": 1} for day in ("2025-01-11", "2025-01-18")]
    write_rounds(tmp_path, truth, horizons=(1, 2), rounds=("2025-01-04", "2025-01-18"))
    assert (
        "set lag_days" in warning(weights(tmp_path, horizon_days=7, lag_days=lag_days), "truth_too_early")
    ) == warned


@pytest.mark.parametrize(
    ("origin", "days"),
    [
        ("2025-01-15", ["2024-12-15", "2025-02-15", "2025-03-15"]),
        ("2025-02-28", ["2025-01-31", "2025-03-31", "2025-04-30"]),
    ],
)
def test_months_go_by_the_calendar(tmp_path, origin, days):
    truth = [{"date": day, "observation": value} for value, day in enumerate(days, 1)]
    write_units(write_rounds(tmp_path, truth, (-1, 1, 2, 0.5, "NA", "1e300", "nan", 100_000), (origin,)), "month")
    assert observed(tmp_path) == [1, 2, 3]


@pytest.mark.parametrize("other", ["date", "target_date", "target_end_date"])
def test_the_configs_date_goes_before_any_other_which_may_hold_any_text(tmp_path, other):
    truth = [{"week": "2025-01-25", other: "1/11/2025", "observation": 4}]
    write_units(write_rounds(tmp_path, truth), "week")
    write_config(tmp_path, "target-data", {"date_col": "week"})
    assert observed(tmp_path) == [4]
