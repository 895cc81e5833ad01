"""Folders as real hubs lay them out."""

import pytest

from panelscore.errors import InvalidInputError
from tests.support.hubs import evaluate, forecast, warning, write_config, write_csv, write_hub


@pytest.fixture
def hub(tmp_path):
    """Two forecasts of 0, whose WIS is the observation."""
    rows = [row for name in ("ARI", "ILI") for row in forecast([0], [0.5], target=name, target_end_date="2025-01-11")]
    return write_hub(tmp_path, {"m": rows})


def observed(hub):
    return {row.target: row.wis for row in evaluate(hub, by=["target"]).rows}


def test_target_data_under_the_hubs_own_names(hub):
    for target, value in (("ARI", 3), ("ILI", 5)):
        rows = [{"target": target, "truth_date": f"2025-01-{day}", "value": value * day} for day in (11, 18)]
        write_csv(hub / f"target-data/latest-{target}.csv", rows)
    write_csv(hub / "target-data/snapshots/2025-01-12-ILI.csv", [{**rows[0], "value": 1}])
    assert observed(hub) == {"ARI": 33, "ILI": 55}
    assert "latest-ARI.csv and target-data/latest-ILI.csv" in warning(evaluate(hub), "truth_file_assumed")


def test_unlike_files_are_listed_for_the_user_to_choose(hub):
    write_csv(hub / "target-data/a.csv", [{"target": "ILI", "date": "2025-01-11", "value": 1}])
    write_csv(hub / "target-data/b.csv", [{"location": "01", "population": 9}])
    assert observed(hub) == {"ILI": 1}
    assert "b.csv, line 1: there is no column oracle_value" in warning(evaluate(hub), "file_unreadable")
    write_csv(hub / "target-data/b.csv", [{"date": "2025-01-11", "value": 2}])
    with pytest.raises(InvalidInputError, match=r"--truth. The folder has target-data/a.csv and target-data/b.csv"):
        evaluate(hub)


def test_a_partition_may_hold_only_probabilities(hub):
    for kind, value in (("pmf", 1), ("quantile", 7)):
        part = hub / f"target-data/oracle-output/output_type={kind}/part-0.csv"
        write_csv(part, [{"target": "ILI", "target_end_date": "2025-01-11", "oracle_value": value}])
    assert observed(hub) == {"ILI": 7}


def test_a_partition_of_missing_values(tmp_path):
    write_hub(tmp_path, {"m": forecast([0], [0.5], target="peak", horizon="NA")})
    part = tmp_path / "target-data/oracle-output/horizon=__HIVE_DEFAULT_PARTITION__/part-0.csv"
    write_csv(part, [{"target": "peak", "oracle_value": 7}])
    assert observed(tmp_path) == {"peak": 7}


def test_partitions_that_contradict_each_other_are_refused(hub):
    for age, value in (("child", 1), ("adult", 2)):
        write_csv(hub / f"target-data/time-series/age={age}/part-0.csv", [{"target": "ILI", "observation": value}])
    with pytest.raises(InvalidInputError, match="is 1 here and 2 on line 2 of target-data/time-series/age=adult"):
        evaluate(hub)


def test_one_observation_for_the_days_of_several_rounds_is_pointed_out(tmp_path):
    for day in ("2025-01-04", "2025-01-11"):
        write_hub(tmp_path, {"m": forecast([1, 2, 3], location="01", target_end_date=day)}, {"01": 2}, day)
    assert "no column target_end_date" in warning(evaluate(tmp_path), "truth_shared")


def test_model_output_in_the_folder_that_the_config_names(hub):
    write_csv(hub / "target-data/time-series.csv", [{"target": "ILI", "observation": 2}])
    (hub / "model-output").rename(hub / "forecasts")
    write_config(hub, "admin", {"model_output_dir": "forecasts"})
    assert observed(hub) == {"ILI": 2}
    write_config(hub, "admin", {"model_output_dir": "../forecasts"})
    with pytest.raises(InvalidInputError, match="not inside the hub"):
        evaluate(hub)
