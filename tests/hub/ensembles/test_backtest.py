import pytest

from app.config import Config
from panelscore.errors import InvalidInputError
from panelscore.hub.data.sources import load_hub
from panelscore.hub.ensembles.backtest import Walk
from panelscore.hub.models.options import BacktestOptions
from scripts.make_example_hub import write_hub as write_synthetic_hub
from tests.support.hubs import EXAMPLE_HUB, backtest, ensemble, evaluate, forecast, warning, write_hub

CANDIDATES = [
    {"name": "a", "scheme": "equal", "method": "median"},
    {"name": "b", "scheme": "inverse_wis", "power": 2, "window": 2, "min_rounds": 1, "by": ["horizon"]},
    {"name": "c", "scheme": "sa", "method": "linear_pool"},
]


@pytest.mark.slow
@pytest.mark.parametrize("shared", [{}, {"scale": "log", "lag_days": 4, "point_mass": "random"}])
def test_it_scores_the_ensembles_that_each_round_would_have_had(tmp_path, shared):
    hub, submitted = tmp_path / "hub", tmp_path / "ensembles"
    write_synthetic_hub(hub, gaps=0.2)
    result = backtest(hub, candidates=CANDIDATES, **shared)
    for row in result.rows:
        [options] = ({k: v for k, v in each.items() if k != "name"} for each in CANDIDATES if each["name"] == row.name)
        built = ensemble(hub, round_id=row.round_id, **options, **shared)
        write_hub(submitted, {row.name: [each.model_dump() for each in built.rows]}, round_id=row.round_id)

    assert len(result.rows) == 15
    for rows, by in ((result.rows, ["round_id"]), (result.summary, [])):
        truth, scale = [hub / "target-data" / "time-series.csv"], shared.get("scale", "natural")
        expected = evaluate(submitted, truth=truth, by=by, baseline="a", scale=scale).rows
        assert [(row.n, row.wis, row.relative_wis, row.interval_coverage_90) for row in rows] == [
            pytest.approx((row.n, row.wis, row.wis_scaled_relative_skill, row.interval_coverage_90), rel=1e-11)
            for row in expected
        ]


def test_steps_can_be_taken_in_any_order_by_different_walks():
    options = BacktestOptions()
    first, second = (Walk(load_hub(EXAMPLE_HUB, options, Config()), options) for _ in range(2))
    steps = [first.step(round_id) for round_id in reversed(first.rounds)]
    assert second.result(reversed(steps)) == backtest(EXAMPLE_HUB)


def test_earlier_rounds_still_count_as_track_record():
    part = backtest(EXAMPLE_HUB, first_round="2025-01-25", last_round="2025-01-25")
    whole = backtest(EXAMPLE_HUB)
    assert part.rows == [row for row in whole.rows if row.round_id == "2025-01-25"]
    assert not warning(part, "equal_weights_used")
    assert "in 2025-01-04 and 2025-01-11." in warning(whole, "equal_weights_used")


def test_what_is_undefined_is_null_with_the_reason(tmp_path):
    write_hub(tmp_path, {"a": forecast([2, 2, 2])}, {"01": 2})
    result = backtest(tmp_path, candidates=[{"scheme": "equal"}], intervals=[50, 90])
    [row] = result.summary
    assert (row.wis, row.relative_wis, row.interval_coverage_50, row.interval_coverage_90) == (0, None, 1, None)
    assert "interval_coverage_90 is null" in warning(result, "score_undefined")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"first_round": "2025-02-08"}, "No forecast of these rounds has an observation"),
        ({"first_round": "2025-02-01", "last_round": "2025-01-04"}, "comes after the last"),
        ({"candidates": [{"by": ["age"]}]}, "/candidates/0/by/0"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(InvalidInputError, match=cause):
        backtest(EXAMPLE_HUB, **options)
