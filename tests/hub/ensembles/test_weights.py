import math
from datetime import date, timedelta

import pytest

from panelscore.errors import InvalidInputError
from panelscore.scoring.sum_of_squares import sum_of_squares_sf
from tests.support.hubs import (
    EXAMPLE_HUB,
    backtest,
    by_model,
    copy_example,
    ensemble,
    evaluate,
    forecast,
    read_csv,
    warning,
    weights,
    write_csv,
    write_hub,
)

DAY = "2025-01-25"
SCHEMES = [
    {"scheme": "inverse_wis"},
    {"scheme": "inverse_wis", "by": ["location"], "window": 2, "scale": "log"},
    {"scheme": "sa"},
    {"scheme": "sa", "point_mass": "random", "effective_n": "all"},
]


def scale_values(path, column, wanted=lambda row: True):
    write_csv(path, [row | {column: 3 * float(row[column]) + 1} if wanted(row) else row for row in read_csv(path)])


def change_the_future(hub):
    for path in hub.glob("model-output/*/*.csv"):
        if path.name[:10] > DAY:
            scale_values(path, "value")
    write_hub(hub, {"newcomer": read_csv(path)}, round_id="2025-03-01")
    scale_values(hub / "target-data" / "time-series.csv", "observation", lambda row: row["as_of"] > DAY)


@pytest.mark.slow
@pytest.mark.parametrize("options", SCHEMES)
def test_later_forecasts_and_later_truth_cannot_change_a_round(tmp_path, options):
    hub = copy_example(tmp_path)
    before, combined = weights(hub, round_id=DAY, **options), ensemble(hub, round_id=DAY, **options)
    assert len({row.weight for row in before.rows}) >= 4
    change_the_future(hub)
    assert weights(hub, round_id=DAY, **options) == before
    assert ensemble(hub, round_id=DAY, **options) == combined

    scale_values(hub / f"model-output/demo-bold/{DAY}-demo-bold.csv", "value")
    assert weights(hub, round_id=DAY, **options) == before
    scale_values(hub / "target-data" / "time-series.csv", "observation", lambda row: row["as_of"] == "2025-01-22")
    assert weights(hub, round_id=DAY, **options).rows != before.rows


def test_later_forecasts_and_later_truth_cannot_change_the_weights_of_a_backtest(tmp_path):
    """Later truth is what the ensembles are scored against, so the weights show in the effective models."""
    hub = copy_example(tmp_path)
    before = backtest(hub).rows
    change_the_future(hub)
    after = backtest(hub).rows
    known = sum(row.round_id <= DAY for row in before)
    assert [row.effective_models for row in after[:known]] == [row.effective_models for row in before[:known]]
    assert after[known + 1].effective_models != before[known + 1].effective_models


def test_the_deadline_can_be_before_the_round():
    assert weights(EXAMPLE_HUB, round_id=DAY, lag_days=3).rows == weights(EXAMPLE_HUB, round_id=DAY).rows
    early = weights(EXAMPLE_HUB, round_id=DAY, lag_days=4)
    assert (early.options.as_of, early.counts.used) == (date(2025, 1, 21), 48)
    with pytest.raises(InvalidInputError, match="could know only the truth that was out by 2025-01-25"):
        weights(EXAMPLE_HUB, round_id=DAY, as_of="2025-01-26")


def test_inverse_wis_is_a_power_of_the_relative_skill_known_then():
    past = evaluate(EXAMPLE_HUB, where=[f"round_id<{DAY}", "round_id>2025-01-04"], as_of=DAY)
    inverse = {model: skill**-2 for model, skill in by_model(past, "wis_relative_skill").items()}
    expected = {model: value / sum(inverse.values()) for model, value in inverse.items()}
    assert by_model(weights(EXAMPLE_HUB, round_id=DAY, power=2, window=2), "weight") == pytest.approx(expected)


def test_sa_tests_every_mean_z_at_the_same_size():
    past = evaluate(EXAMPLE_HUB, where=[f"round_id<{DAY}"], as_of=DAY)
    sa = {row.model_id: sum_of_squares_sf(7, 7 * row.tests["crps"].statistic / row.n) for row in past.rows}
    for size, p_values in ((7, sa), ("all", by_model(past, "sa"))):
        result = weights(EXAMPLE_HUB, round_id=DAY, scheme="sa", effective_n=size, information=False)
        expected = {model: p / sum(p_values.values()) for model, p in p_values.items()}
        assert by_model(result, "weight") == pytest.approx(expected, rel=1e-9)


def two_rounds(folder, models):
    """Truth with no versions; the observation is 5."""
    days = [date(2025, 1, 4) + timedelta(weeks=week) for week in range(3)]
    for day in days:
        own = {model: forecast(values, target_end_date=day) for model, values in models.items()}
        write_hub(folder, own, [{"target_end_date": day, "observation": 5} for day in days], day)
    return folder


def test_information_keeps_wide_intervals_from_paying(tmp_path):
    result = weights(two_rounds(tmp_path, {"sharp": [4.5, 5, 5.5], "wide": [0, 5, 10]}), scheme="sa")
    sharp, wide = (math.log(12) + math.log(0.25) - math.log(inner * outer) / 2 for inner, outer in ((0.5, 5.5), (5, 1)))
    assert [row.information for row in result.track_records] == pytest.approx([sharp, wide])
    assert result.rows[0].weight == pytest.approx(sharp / (sharp + wide))


def test_truth_with_no_versions_counts_from_the_day_after_and_says_so(tmp_path):
    result = weights(two_rounds(tmp_path, {"a": [6, 6, 6], "b": [9, 9, 9]}))
    assert by_model(result, "weight") == pytest.approx({"a": 0.8, "b": 0.2})
    assert "hindsight" in warning(result, "unversioned_truth")
    assert weights(tmp_path, lag_days=7).counts.used == 2


def test_a_model_that_never_erred_takes_the_weight(tmp_path):
    result = weights(two_rounds(tmp_path, {"a": [5, 5, 5], "b": [9, 9, 9]}))
    assert by_model(result, "weight") == pytest.approx({"a": 1, "b": 0})


def test_truth_that_is_all_too_late_is_pointed_out(tmp_path):
    two_rounds(tmp_path, {"a": [6, 6, 6], "b": [9, 9, 9]})
    series = tmp_path / "target-data" / "time-series.csv"
    write_csv(series, [row | {"as_of": "2025-06-01"} for row in read_csv(series)])
    assert "after 2025-01-18" in warning(weights(tmp_path), "truth_too_late")


def test_a_short_track_record_earns_no_weight(tmp_path):
    hub = copy_example(tmp_path)
    for path in sorted(hub.glob("model-output/demo-sound/*"))[:2]:
        path.unlink()
    result = weights(hub, round_id=DAY)
    assert by_model(result, "weight")["demo-sound"] == 0
    assert "demo-sound" in warning(result, "short_track_record")
    assert by_model(weights(hub, round_id=DAY, min_rounds=1), "weight")["demo-sound"] > 0.25


@pytest.mark.parametrize("scheme", ["inverse_wis", "sa"])
def test_the_first_round_has_equal_weights_and_says_why(scheme):
    result = weights(EXAMPLE_HUB, round_id="2025-01-04", scheme=scheme)
    assert [row.weight for row in result.rows] == [0.25] * 4
    assert warning(result, "equal_weights_used")


def test_weights_for_a_round_that_is_yet_to_come():
    result = weights(EXAMPLE_HUB, round_id="2025-02-15", by=["horizon"])
    assert [sum(row.weight for row in result.rows if row.horizon == h) for h in "01"] == pytest.approx([1, 1])
    assert warning(result, "no_forecasts_yet")


def test_raw_sa_collapses_on_a_real_hub_and_the_default_does_not(shared_data):
    hub, where = shared_data / "hub" / "flusight", ["target=wk inc flu hosp"]
    raw = weights(hub, scheme="sa", effective_n="all", where=where)
    assert raw.effective_models < 2 < 5 < weights(hub, where=where).effective_models
    assert warning(raw, "weights_concentrated")
