"""An oracle beside a time series, in a folder and in a stored hub."""

from datetime import date

import pytest

from app.services.hubs import analyses, uploads
from panelscore.hub.models.options import EvaluationOptions
from panelscore.hub.models.stored import TargetDataUpload
from tests.support.hubs import csv_file, evaluate, forecast, stored_copy, warning, write_csv, write_hub, zipped

DAY = "2025-01-11"


def rows(column, values, **shared):
    return [{**shared, "location": place, "date": DAY, column: value} for place, value in values.items()]


def series(first, newest):
    return rows("observation", first, as_of="2025-01-15") + rows("observation", newest, as_of="2025-01-22")


def hub_with(folder, oracle, versions=None, places="abcd"):
    """Forecasts of 0, whose WIS is the observation."""
    write_hub(folder, {"m": [forecast([0], [0.5], location=place, date=DAY)[0] for place in places]}, versions)
    write_csv(folder / "target-data/oracle-output.csv", oracle)
    return folder


def observed(result):
    return {row.location: row.wis for row in result.rows}


@pytest.fixture
def scores(hub_scope):
    return lambda hub, **options: analyses.analyse_now(hub_scope, hub, EvaluationOptions(by=["location"], **options))


@pytest.mark.parametrize(
    ("as_of", "expected"),
    [(None, {"a": 2, "b": 5, "c": 7}), ("2025-01-12", {"b": 5, "c": 7}), ("2025-01-15", {"a": 1, "b": 5, "c": 7})],
)
def test_the_series_tells_the_past_only_where_it_ends_at_the_oracle(tmp_path, hub_scope, scores, as_of, expected):
    versions = series({"a": 1, "b": 3}, {"a": 2.0000001, "b": 4, "d": 9})
    hub_with(tmp_path, rows("oracle_value", {"a": 2, "b": 5, "c": 7}), versions)
    for result in (
        evaluate(tmp_path, by=["location"], as_of=as_of),
        scores(stored_copy(hub_scope, tmp_path), as_of=as_of),
    ):
        assert observed(result) == expected
        assert ("location b, date 2025-01-11: 4 against 5" in warning(result, "truth_differs")) == bool(as_of)
        assert ("location d" in warning(result, "not_in_oracle")) == bool(as_of)


def test_raw_counts_are_not_taken_for_a_rate_because_both_are_0(tmp_path):
    hub_with(tmp_path, rows("oracle_value", {"a": 0, "b": 2}), series({"a": 50, "b": 90}, {"a": 0, "b": 100}))
    assert observed(evaluate(tmp_path, by=["location"], as_of="2025-01-15")) == {"a": 0, "b": 2}


def test_a_series_that_does_not_fit_the_tasks_is_left_aside(tmp_path):
    by_age = [row for age in (1, 2) for row in rows("observation", {"a": age}, as_of="2025-01-15", age=age)]
    result = evaluate(hub_with(tmp_path, rows("oracle_value", {"a": 3}), by_age), as_of="2025-01-15")
    assert (result.rows[0].wis, "does not fit" in warning(result, "truth_differs")) == (3, True)


def test_other_files_add_to_an_oracle_unless_they_contradict_it(tmp_path):
    oracle = hub_with(tmp_path, rows("oracle_value", {"a": 2})) / "target-data/oracle-output.csv"
    for values, expected in (({"b": 5}, {"a": 2, "b": 5}), ({"a": 100, "b": 5}, {"a": 2})):
        write_csv(tmp_path / "more.csv", rows("observation", values))
        assert observed(evaluate(tmp_path, [oracle, tmp_path / "more.csv"], by=["location"])) == expected


def test_an_oracles_as_of_is_a_version_only_if_an_observation_has_two(tmp_path):
    first = rows("oracle_value", {"a": 1}, as_of="2025-01-15")
    for place, expected in (("b", {"a": 1, "b": 2}), ("a", {"a": 1})):
        hub_with(tmp_path, first + rows("oracle_value", {place: 2}, as_of="2025-01-22"))
        assert observed(evaluate(tmp_path, by=["location"], as_of="2025-01-15")) == expected
        assert evaluate(tmp_path).truth_as_of == date(2025, 1, 22)


@pytest.mark.parametrize(("taken", "known_from"), [({}, "2025-01-19"), ({"as_of": "2025-03-01"}, "2025-03-01")])
def test_a_peak_is_known_from_its_as_of_or_else_after_the_last_week(tmp_path, taken, known_from):
    tasks = [{"target": "inc", "date": day} for day in (DAY, "2025-01-18")] + [{"target": "peak", "date": "NA"}]
    write_hub(tmp_path, {"m": [forecast([0], [0.5], **task)[0] for task in tasks]})
    write_csv(tmp_path / "target-data/oracle-output.csv", [task | taken | {"oracle_value": 1} for task in tasks])
    assert [evaluate(tmp_path, as_of=day).counts.used for day in ("2025-01-18", known_from)] == [1, 3]


def test_a_whole_hub_sent_week_by_week(tmp_path, hub_scope, scores):
    """The as_of that is given is that of the series, and the newest oracle takes the place of the one before."""
    hub = None
    for day, value in (("2025-01-15", 1), ("2025-01-22", 2)):
        hub_with(tmp_path, rows("oracle_value", {"a": value}, as_of="2025-06-01"), rows("observation", {"a": value}))
        hub = hub or stored_copy(hub_scope, tmp_path)
        receipt = uploads.submit_target_data(hub_scope, hub, zipped(tmp_path), TargetDataUpload(as_of=day))
    assert [(file.role, file.outcome) for file in receipt.files] == [
        ("oracle", "superseding"),
        ("time_series", "added"),
    ]
    assert [observed(scores(hub, as_of=day))["a"] for day in ("2025-01-15", None)] == [1, 2]
    alone = [csv_file("time-series.csv", rows("observation", {"a": 3}))]
    assert warning(
        uploads.submit_target_data(hub_scope, hub, alone, TargetDataUpload(as_of="2025-01-29")), "oracle_kept"
    )
    assert observed(scores(hub)) == {"a": 2}


def test_an_oracle_that_is_sent_with_an_as_of_has_versions(tmp_path, hub_scope, scores):
    hub = stored_copy(hub_scope, hub_with(tmp_path, rows("oracle_value", {"d": 9})))
    for day, values in (("2025-01-15", {"a": 1}), ("2025-01-22", {"b": 2})):
        file = csv_file("oracle-output.csv", rows("oracle_value", values))
        uploads.submit_target_data(hub_scope, hub, [file], TargetDataUpload(as_of=day))
    assert observed(scores(hub, as_of="2025-01-15")) == {"a": 1, "d": 9}


def test_a_flaw_in_a_whole_hubs_oracle_is_passed_over_as_in_its_folder(tmp_path, hub_scope, scores):
    hub_with(tmp_path, rows("oracle_value", {"a": 2, "b": "<5"}), series({"a": 1}, {"a": 100}))
    hub = stored_copy(hub_scope, tmp_path)
    assert observed(scores(hub)) == observed(evaluate(tmp_path, by=["location"])) == {"a": 2}
    receipt = uploads.submit_target_data(hub_scope, hub, zipped(tmp_path), TargetDataUpload())
    assert "'<5' is not a number" in warning(receipt, "rows_unusable")
    assert {file.outcome for file in receipt.files} == {"unchanged"}
