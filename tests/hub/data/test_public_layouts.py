"""Synthetic hubs with the quirks of public ones. Each gives the same from its folder and as a stored hub."""

from datetime import date, timedelta

import pytest

import panelscore
from app.services.hubs.analyses import analyse_now
from panelscore.errors import InvalidInputError
from panelscore.hub.models.options import EvaluationOptions
from tests.support.hubs import (
    ROUND,
    by_model,
    ensemble,
    evaluate,
    forecast,
    output,
    stored_copy,
    warning,
    write_config,
    write_csv,
    write_hub,
)

DAYS = [date(2025, 1, 1) + timedelta(n) for n in range(21)]


@pytest.fixture
def both(hub_scope, tmp_path):
    def run(**options):
        result = evaluate(tmp_path, **options)
        assert (
            analyse_now(hub_scope, stored_copy(hub_scope, tmp_path), EvaluationOptions(**options)).rows == result.rows
        )
        return result

    return run


def write_tasks(folder, task_ids, **about):
    task = {"task_ids": {name: {} for name in task_ids}, "target_metadata": [about]}
    write_config(folder, "tasks", {"rounds": [{"model_tasks": [task]}]})


def write_older(folder, model, day, targets=("inc death",), **more):
    """Forecasts of 0, whose WIS is the observation."""
    task = {"forecast_date": day, "target_end_date": "2025-01-11", "location": "DE", **more}
    rows = [
        task | {"target": f"1 wk ahead {name}", "type": "quantile", "quantile": 0.5, "value": 0} for name in targets
    ]
    write_csv(folder / f"data-processed/{model}/{day}-{model}.csv", rows)


def write_daily(path, value):
    write_csv(path, [{"location": "DE", "location_name": "Germany", "date": day, "value": value} for day in DAYS])
    return path


def test_an_older_hub_whose_tasks_json_is_for_another_challenge(tmp_path, both):
    write_older(tmp_path, "a", "2025-01-06")
    write_tasks(tmp_path, ["forecast_date", "target", "horizon", "location"], time_unit="week")
    write_daily(tmp_path / "data-truth/truth-Incident Deaths.csv", 2)
    for other in ("truth-Incident Deaths_2025-01-12", "truth-Cumulative Deaths", "nyt/truth_nyt-Incident Deaths"):
        write_daily(tmp_path / f"data-truth/{other}.csv", 9)
    assert by_model(both(), "wis") == {"a": 14}


def test_the_european_hub_with_an_optional_scenario_and_a_folder_for_each_source(tmp_path, both):
    write_older(tmp_path, "a", "2025-01-05", ["inc death", "inc case"], scenario_id="forecast")
    write_older(tmp_path, "b", "2025-01-06", ["inc death", "inc case"])
    files = [
        write_daily(tmp_path / f"data-truth/JHU/truth_JHU-Incident {n}.csv", y)
        for n, y in (("Deaths", 1), ("Cases", 5))
    ]
    result = both()
    assert [(row.wis, row.task_share) for row in result.rows] == [(35, 1), (35, 1), (7, 1), (7, 1)]
    assert not warning(result, "task_ids_differ")
    write_daily(tmp_path / "data-truth/ECDC/truth_ECDC-Incident Cases.csv", 6)
    with pytest.raises(InvalidInputError, match="all observe wk inc case; name one file for each target"):
        evaluate(tmp_path)
    for truth in (files, files[0].parent):
        assert evaluate(tmp_path, truth).rows == result.rows


def test_daily_truth_for_forecasts_that_are_all_for_saturdays_is_pointed_out(tmp_path):
    rows = [row for day in DAYS[3::7] for row in forecast([0], [0.5], target="inc death", target_end_date=day)]
    write_hub(tmp_path, {"a": rows}, [{"date": day, "observation": 1} for day in DAYS])
    assert "inc death" in warning(evaluate(tmp_path), "truth_daily")


@pytest.mark.parametrize("has_config", [False, True])
def test_a_scenario_hub_numbers_its_samples_in_two_more_columns(tmp_path, both, has_config):
    rows = [
        row | {"run_grouping": group, "stochastic_run": run}
        for group, run, value in ((1, 1, 1), (1, 2, 2), (2, 1, 3), (2, 2, 6))
        for row in output("sample", {"NA": value})
    ]
    write_hub(tmp_path, {"a": rows}, {"01": 4})
    if has_config:
        write_tasks(tmp_path, ["location"])
    assert [(row.n, row.crps) for row in both().rows] == [(1, 1)]
    assert panelscore.hub.check(tmp_path).flaws == []


def test_a_part_of_a_partitioned_submission_is_no_model_of_its_own(tmp_path):
    write_hub(tmp_path, {"t-a": forecast([1, 2, 3])}, {"01": 4})
    write_csv(tmp_path / f"model-output/t-b/{ROUND}/inc hosp/{ROUND}-t-b0.csv", forecast([1, 2, 3]))
    result = evaluate(tmp_path)
    assert [row.model_id for row in result.rows] == ["t-a"]
    assert "one part of a partitioned submission" in warning(result, "file_misnamed")


def test_a_hub_of_workbooks_is_told_why_it_has_no_model_output(tmp_path):
    write_csv(tmp_path / f"model-output/a/{ROUND}-a.xlsx", forecast([1, 2, 3]))
    with pytest.raises(InvalidInputError, match="only CSV, Parquet and Arrow are read"):
        evaluate(tmp_path)


def write_variants(folder, counts, **more):
    tasks = [{"location": place, "clade": clade, "target_date": ROUND, **more} for place in counts for clade in "AB"]
    write_hub(folder, {"a": [row for task in tasks for row in output("mean", {"NA": 0.5}, **task)]})
    write_tasks(folder, tasks[0], target_type="compositional", target_keys=None)
    values = (count for pair in counts.values() for count in pair)
    rows = [task | {"oracle_value": value} for task, value in zip(tasks, values, strict=True) if value is not None]
    write_csv(folder / f"target-data/oracle-output/nowcast_date={ROUND}/oracle.csv", rows)


def test_shares_of_variants_are_not_scored_against_counts(tmp_path, both):
    write_variants(tmp_path, {"MA": (6, 2), "VT": (0, 0), "NY": (3, "NA")})
    result = both()
    assert [(row.n, row.se_point) for row in result.rows] == [(2, 0.25**2)]
    assert "total over every clade" in warning(result, "truth_as_shares")
    write_variants(tmp_path, {"MA": (0.9, 0.1)})
    assert evaluate(tmp_path).rows[0].se_point == pytest.approx(0.4**2)
    write_variants(tmp_path, {"MA": (6, 2)}, age="adult")
    with pytest.raises(InvalidInputError, match="Give target data that holds the shares"):
        evaluate(tmp_path)


def test_a_model_may_be_designated_for_some_targets(tmp_path, both):
    def rows(value):
        return [row for name in ("hosp", "visits") for row in forecast([value], [0.5], target=name)]

    write_hub(
        tmp_path, {"a": rows(1), "b": rows(3)}, [{"target": name, "observation": 0} for name in ("hosp", "visits")]
    )
    (tmp_path / "model-metadata/b").mkdir(parents=True)
    (tmp_path / "model-metadata/a.yml").write_text("people:\n- name: X\ndesignated_model: true\ndesignated_targets:\n")
    (tmp_path / "model-metadata/b/b.yaml").write_text("designated_targets:\n  - hosp\ndesignated_model: yes\n")
    assert [(row.target, row.model_id) for row in both(members="designated").rows] == [
        ("hosp", "a"),
        ("hosp", "b"),
        ("visits", "a"),
    ]
    assert [row.value for row in ensemble(tmp_path, members="designated").rows] == [2, 1]


def test_a_column_that_tasks_json_does_not_name_keeps_no_models_apart(tmp_path, both):
    write_hub(tmp_path, {"a": forecast([0], [0.5], location="01", note="x"), "b": forecast([1], [0.5])}, {"01": 4})
    write_tasks(tmp_path, ["location"])
    assert by_model(both(), "task_share") == {"a": 1, "b": 1}


def test_a_first_round_on_an_odd_weekday_does_not_decide_the_offset(tmp_path):
    for day in ("2025-01-01", "2025-01-05", "2025-01-12"):
        rows = forecast([0], [0.5], origin_date=day, horizon=1)
        write_hub(tmp_path, {"a": rows}, [{"date": each, "value": 1} for each in DAYS[3::7]], day)
    with pytest.raises(InvalidInputError, match="set date_offset_days to -1"):
        evaluate(tmp_path, horizon_days=7)


def test_snapshots_that_are_partly_in_an_archive_folder(tmp_path, both):
    write_hub(tmp_path, {"a": forecast([0], [0.5], location="b")})
    for name, value in (("archive/2025-01-08", 5), ("2025-01-15", 6), ("archive/2025-01-22", 5)):
        write_csv(
            tmp_path / f"target-data/{name}_x.csv", [{"location": p, "value": y} for p, y in (("a", 1), ("b", value))]
        )
    assert [both(as_of=day).rows[0].wis for day in ("2025-01-16", "2025-01-23")] == [6, 5]
