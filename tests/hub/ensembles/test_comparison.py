"""What makes a back-test fair: a reference, intervals, targets apart, and the warm-up."""

import polars as pl
import pytest

import panelscore
from panelscore.errors import InvalidInputError
from tests.support.epidemics import changed, day, epidemic, mapped
from tests.support.hubs import warning

pytestmark = pytest.mark.slow

FORECASTS, TRUTH = epidemic(places=3)
TWO = [{"scheme": "equal"}, {"scheme": "inverse_wis", "power": 4}]


def backtest(hub=FORECASTS, truth=TRUTH, **options):
    return panelscore.hub.backtest(hub, truth=truth, **{"candidates": TWO, "lag_days": 3} | options)


def scores(result):
    return [(row.name, row.n, pytest.approx(row.wis)) for row in result.summary]


def test_the_reference_is_the_yardstick_on_its_own_tasks_and_never_a_member():
    lacking = (pl.col("model_id") == "d") & ((pl.col("location") == "p0") | (pl.col("reference_date") == day(4)))
    forecasts = FORECASTS.filter(~lacking)
    result = backtest(forecasts, reference="d", forecasts=True)
    assert result.forecasts == backtest(forecasts, where=["model_id!=d"], forecasts=True).forecasts
    assert scores(result) == scores(backtest(forecasts, reference="d", where=["model_id=a,b,c,e"]))

    everything = pl.concat([result.table("forecasts"), forecasts.filter(model_id="d")], how="diagonal_relaxed")
    where = ["location!=p0", f"round_id!={day(4)}"]
    expected = {row.model_id: row for row in panelscore.hub.evaluate(everything, truth=TRUTH, where=where).rows}
    assert scores(result) == [(name, 28, expected[name].wis) for name in ("d", "equal", "inverse_wis power=4.0")]
    assert result.summary[1].relative_wis == pytest.approx(expected["equal"].wis / expected["d"].wis)
    counts = result.counts
    assert (counts.used, counts.filtered_out, counts.without_truth) == (5 * 28, 4 * 20, 0)
    assert "80 forecasts" in warning(result, "not_in_reference")


def test_a_reference_with_other_levels_is_compared_on_those_that_all_have():
    inner = pl.col("output_type_id").is_between(0.2, 0.8)
    result = backtest(FORECASTS.filter(inner | (pl.col("model_id") != "d")), candidates=TWO[:1], reference="d")
    assert scores(result) == scores(backtest(FORECASTS.filter(inner), candidates=TWO[:1], reference="d"))
    assert "48 tasks" in warning(result, "reference_levels_differ")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"reference": "z"}, "the hub has no model z; it has a, b"),
        ({"reference": "equal"}, "a candidate is called equal too"),
        ({"reference": "a", "where": ["model_id=a"]}, "No model but the reference"),
    ],
)
def test_a_reference_that_cannot_serve(options, cause):
    with pytest.raises(InvalidInputError, match=cause):
        backtest(**options)


def test_each_ratio_has_an_interval_if_there_are_rounds_enough():
    first, second = backtest().summary
    assert (first.relative_wis_low, first.relative_wis_high) == (1, 1)
    assert second.relative_wis_low < second.relative_wis < second.relative_wis_high
    short = backtest(first_round=day(5))
    assert short.summary[1].relative_wis_low is None
    assert "4 scored rounds" in warning(short, "too_few_rounds")


def test_targets_are_compared_apart_unless_they_are_pooled():
    other = [
        table.with_columns(target=pl.lit("share")) for table in mapped(epidemic(places=2, seed=1), lambda x: x / 1e4)
    ]
    both = [pl.concat(pair) for pair in zip((FORECASTS, TRUTH), other, strict=True)]
    result = backtest(*both)
    assert scores(result) == scores(backtest()) + scores(backtest(*other))
    assert result.table()["target"].to_list() == ["cases", "cases", "share", "share"]
    assert result.table("weights").group_by("round_id", "target").agg(pl.sum("weight"))[
        "weight"
    ].to_list() == pytest.approx([1] * 16)
    pooled = backtest(*both, pool_targets=True)
    assert ([row.n for row in pooled.summary], "target" in pooled.table().columns) == ([80, 80], False)


def test_rounds_with_no_track_record_count_unless_they_would_decide():
    usual, trained = backtest(), backtest(first_round=day(2))
    assert [row.round_id for row in usual.rows[::2] if row.warm_up] == [day(0), day(1)]
    assert usual.summary[1].n == 48
    assert usual.summary[1].relative_wis_after_warm_up == pytest.approx(trained.summary[1].relative_wis)
    assert scores(backtest(warm_up="skip")) == scores(trained)
    assert not warning(usual, "one_task_decides")

    task = {"model_id": "c", "reference_date": day(0), "location": "p1", "horizon": 1, "output_type_id": 0.95}
    slip = changed(FORECASTS, "value", lambda value: 1e7 * value, *(pl.col(k) == v for k, v in task.items()))
    result = backtest(slip)
    assert scores(result) == scores(backtest(slip, first_round=day(2)))
    assert "carry >99% of a total score, and the summary leaves them out" in warning(result, "warm_up_skipped")
    assert "location p1" in warning(result, "one_task_decides")
    counted = backtest(slip, warm_up="count")
    assert counted.summary[1].relative_wis == pytest.approx(1, abs=1e-3)
    assert warning(counted, "warm_up_decides")


def test_a_backtest_that_is_all_warm_up_says_so():
    assert warning(backtest(last_round=day(1)), "only_warm_up")
