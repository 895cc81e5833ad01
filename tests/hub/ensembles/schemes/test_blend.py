import numpy as np
import polars as pl
import pytest

import panelscore
from tests.support.epidemics import MEMBERS, changed, day, epidemic, mapped
from tests.support.hubs import warning
from tests.support.release import for_a_release

pytestmark = pytest.mark.slow

HUB = epidemic(rounds=5, places=3, reported=0.9)


def ensemble(hub, scheme="blend", **options):
    return panelscore.hub.ensemble(hub[0], truth=hub[1], scheme=scheme, lag_days=3, **options)


def backtest(hub, *candidates, **options):
    return panelscore.hub.backtest(hub[0], truth=hub[1], candidates=candidates, lag_days=3, **options)


def values(result):
    return np.array([row.value for row in result.rows])


@pytest.mark.parametrize("options", [{}, {"round_id": day(0)}, *for_a_release({"where": "model_id=a,d"})])
def test_it_is_the_mean_of_adaptive_and_the_equal_normal_pool(options):
    pool = ensemble(HUB, "equal", method="linear_pool", interpolation="normal", **options)
    expected = (values(ensemble(HUB, "adaptive", **options)) + values(pool)) / 2
    assert values(ensemble(HUB, **options)) == pytest.approx(expected, rel=1e-12)


def test_half_of_the_weight_is_adaptive_and_half_is_equal():
    adaptive, blend = (
        panelscore.hub.weights(HUB[0], truth=HUB[1], scheme=scheme, lag_days=3).table()["weight"].to_numpy()
        for scheme in ("adaptive", "blend")
    )
    assert np.ptp(adaptive) > 0.01
    assert blend == pytest.approx((adaptive + 1 / len(MEMBERS)) / 2)


def test_a_round_of_a_backtest_is_the_ensemble_of_that_round():
    pool = {"scheme": "equal", "method": "linear_pool", "interpolation": "normal"}
    tested = backtest(HUB, "blend", pool | {"name": "pool"}, forecasts=True, first_round=day(4)).table("forecasts")
    assert tested.filter(model_id="blend")["value"].to_list() == values(ensemble(HUB)).tolist()
    assert tested.filter(model_id="pool")["value"].to_list() == values(ensemble(HUB, **pool)).tolist()


def test_a_list_of_members_goes_with_a_scheme():
    listed = ensemble(HUB, weights=["a", "b", "e"])
    assert listed.table().equals(ensemble(HUB, where="model_id=a,b,e").table())
    assert [row.model_id for row in listed.weights] == ["a", "b", "e"]
    with pytest.raises(panelscore.InvalidInputError, match="a scheme takes a list of members"):
        ensemble(HUB, weights=[{"model_id": "a", "weight": 2}, {"model_id": "b", "weight": 1}])


@pytest.mark.parametrize(
    ("change", "highest"),
    [(lambda x: (x / 400).floor(), np.inf), (lambda x: (x / 700).clip(0, 1), 1), (lambda x: 0 * x, 0)],
    ids=["small counts", "rates", "zeros"],
)
def test_it_stays_in_order_and_in_range(change, highest):
    quantiles = values(ensemble(mapped(HUB, change))).reshape(-1, 5)
    assert (np.diff(quantiles) >= 0).all()
    assert 0 <= quantiles.min() <= quantiles.max() <= highest


@pytest.mark.parametrize("factor", [1e-3, 100])
def test_a_member_in_another_unit_is_named_and_has_no_part(factor):
    wild = ensemble((changed(HUB[0], "value", lambda x: factor * x, pl.col("model_id") == "e"), HUB[1]))
    assert values(wild) == pytest.approx(values(ensemble(HUB, where="model_id!=e")), rel=0.15)
    assert "e may be in another unit" in warning(wild, "other_unit")


def test_one_wild_forecast_reaches_only_the_levels_of_its_share_and_is_named():
    slip = pl.col("model_id") == "e", pl.col("location") == "p0", pl.col("reference_date") == day(4)
    wild = ensemble((changed(HUB[0], "value", lambda x: 1e4 * x, *slip), HUB[1]))
    assert values(wild).reshape(-1, 5)[:, :4] == pytest.approx(values(ensemble(HUB)).reshape(-1, 5)[:, :4], rel=0.25)
    assert "e (2)" in warning(wild, "wild_values")


def test_a_backtest_on_truth_without_versions_says_what_that_can_do():
    final = HUB[0], HUB[1].sort("as_of").unique(["location", "target_end_date"], keep="last").drop("as_of")
    assert "whole gain of blend" in warning(backtest(final, "equal", "blend"), "gain_may_be_hindsight")
    assert not warning(backtest(final, "equal"), "gain_may_be_hindsight")
    assert not warning(backtest(HUB, "equal", "blend"), "gain_may_be_hindsight")
