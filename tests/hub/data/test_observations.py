"""How target data meets forecasts, in hubs of many shapes."""

from datetime import date

import pytest

from panelscore.errors import InvalidInputError
from tests.support.hubs import backtest, ensemble, evaluate, forecast, warning, weights, write_csv, write_hub


def point(**task):
    """A forecast of 0, whose WIS is the observation."""
    return forecast([0], [0.5], **task)


def observed(result, column):
    return {getattr(row, column): row.wis for row in result.rows}


@pytest.mark.parametrize(
    ("as_of", "expected"),
    [("2025-01-08", {"a": 1}), ("2025-01-21", {"a": 2, "b": 10, "c": 7}), (None, {"a": 3, "b": 10})],
)
def test_the_newest_version_that_was_out_counts_even_if_it_withdraws_a_value(tmp_path, as_of, expected):
    versions = [(22, "a", 3), (8, "a", 1), (15, "a", 2), (15, "b", 10), (15, "c", 7), (22, "c", "NA")]
    truth = [{"as_of": date(2025, 1, day), "location": place, "observation": value} for day, place, value in versions]
    write_hub(tmp_path, {"m": point(location="a") + point(location="b") + point(location="c")}, truth)
    result = evaluate(tmp_path, by=["location"], as_of=as_of)
    assert observed(result, "location") == expected
    assert result.counts.without_truth == 3 - len(expected)


def test_an_oracle_is_read_past_its_probabilities_and_matches_missing_task_ids(tmp_path):
    tasks = [{"target": "weekly", "horizon": 1}, {"target": "peak", "horizon": "NA"}]
    write_hub(tmp_path, {"m": point(**tasks[0]) + point(**tasks[1])})
    kinds = [
        (0, "pmf", "high", 1),
        (0, "quantile", "NA", 12),
        (0, "mean", "", 12),
        (0, "cdf", 5, 0),
        (1, "quantile", "", 40),
    ]
    write_csv(
        tmp_path / "target-data" / "oracle-output.csv",
        [
            {**tasks[n], "output_type": kind, "output_type_id": id, "oracle_value": value}
            for n, kind, id, value in kinds
        ],
    )
    assert observed(evaluate(tmp_path, by=["horizon"]), "horizon") == {"1": 12, None: 40}
    assert observed(evaluate(tmp_path, by=["target"], where=["horizon=NA"]), "target") == {"peak": 40}


def test_a_time_series_in_partitioned_folders(tmp_path):
    write_hub(tmp_path, {"m": point(target="wk cases", location="01")})
    for day, value in (("2025-01-08", 5), ("2025-01-15", 6)):
        part = tmp_path / f"target-data/time-series/target=wk%20cases/as_of={day}/part-0.csv"
        write_csv(part, [{"location": "01", "observation": value}])
    assert [evaluate(tmp_path, as_of=day).rows[0].wis for day in ("2025-01-10", None)] == [5, 6]


@pytest.mark.parametrize(
    ("ours", "theirs"), [("target_end_date", "date"), ("target_date", "target_end_date"), ("date", "date")]
)
def test_the_usual_names_of_the_date_match(tmp_path, ours, theirs):
    truth = [{theirs: "2025-01-11", "observation": 4}, {theirs: "2025-01-18", "observation": 5}]
    assert evaluate(write_hub(tmp_path, {"m": point(**{ours: "2025-01-11"})}, truth)).rows[0].wis == 4


def test_a_date_that_matches_no_task_id_is_not_passed_over(tmp_path):
    rows = point(location="01", week="2025-01-11") + point(location="01", week="2025-01-18")
    write_hub(tmp_path, {"m": rows}, [{"location": "01", "date": "2025-01-18", "observation": 5}])
    with pytest.raises(InvalidInputError, match="the column date matches no task id"):
        evaluate(tmp_path)
    assert observed(evaluate(tmp_path, date_column="week", by=["week"]), "week") == {"2025-01-18": 5}


def test_truth_that_fits_two_targets_must_be_told_which(tmp_path):
    write_hub(tmp_path, {"m": point(target="cases", location="01") + point(target="deaths", location="01")}, {"01": 3})
    with pytest.raises(InvalidInputError, match="fit forecasts of cases and deaths"):
        evaluate(tmp_path)
    assert observed(evaluate(tmp_path, truth_target="deaths", by=["target"]), "target") == {"deaths": 3}


def test_two_observations_for_one_task_are_refused(tmp_path):
    truth = [{"location": "01", "age": age, "observation": value} for age, value in (("0-4", 1), ("5+", 2))]
    with pytest.raises(InvalidInputError, match="line 3: location 01 is 2 here and 1 on line 2"):
        evaluate(write_hub(tmp_path, {"m": point()}, truth))


def test_truth_with_no_task_id_of_the_forecasts_is_refused(tmp_path):
    with pytest.raises(InvalidInputError, match="none of the columns is a task id"):
        evaluate(write_hub(tmp_path, {"m": point()}, [{"region": "01", "observation": 1}]))


def test_a_value_that_the_truth_never_has_is_named(tmp_path):
    result = evaluate(write_hub(tmp_path, {"m": point() + point(location="USA")}, {"01": 1, "US": 2}))
    assert "The target data has no location USA." in warning(result, "no_truth_yet")


def test_a_scenario_hub_whose_rounds_are_not_dates(tmp_path):
    days = {"round_9": "2025-03-01", "round_10": "2025-04-01", "round_11": "2025-05-01"}
    for round_id, day in days.items():
        tasks = [{"round_id": round_id, "scenario_id": scenario, "target_date": day} for scenario in "AB"]
        models = {m: [row for task in tasks for row in forecast([q], [0.5], **task)] for m, q in (("a", 1), ("b", 4))}
        write_hub(tmp_path, models, [{"date": day, "observation": 0} for day in days.values()], round_id)
    result = evaluate(tmp_path, by=["scenario_id"])
    assert [(row.n, row.wis) for row in result.rows] == [(3, 1), (3, 4)] * 2
    assert "scenario_id" in warning(result, "truth_shared")

    with pytest.raises(InvalidInputError, match="round_11 is not a date"):
        weights(tmp_path)
    combined = ensemble(tmp_path, scheme="inverse_wis", as_of="2025-04-15")
    assert [row.weight for row in combined.weights] == pytest.approx([0.8, 0.2])
    assert [(row.round_id, row.value) for row in combined.rows] == [("round_11", pytest.approx(1.6))] * 2
    with pytest.raises(InvalidInputError, match="its rounds must be dates"):
        backtest(tmp_path)
    rows = backtest(tmp_path, candidates=[{"scheme": "equal"}]).rows
    assert [(row.round_id, row.wis) for row in rows] == [(round_id, 2.5) for round_id in days]
