import json

import polars as pl
import pytest

from panelscore.chunks import Chunk, run_here
from panelscore.hub.data.sources import load_hub
from panelscore.hub.models.options import BacktestRequest
from panelscore.hub.work import analyse, analysis_for, resumed
from panelscore.limits import Limits
from tests.support.epidemics import epidemic

pytestmark = pytest.mark.slow

ROUNDS = 5
_ONE, _OTHER = epidemic(rounds=ROUNDS, places=2), epidemic(rounds=ROUNDS, places=2, seed=1)
FORECASTS, TRUTH = (pl.concat([a, b.with_columns(target=pl.lit("deaths"))]) for a, b in zip(_ONE, _OTHER, strict=True))


def opened(request):
    return analysis_for(request).in_chunks(load_hub(FORECASTS, request, Limits(), TRUTH), request, ROUNDS)


def stored(chunk):
    return Chunk(*json.loads(json.dumps([chunk.rows, chunk.summary])))


def test_workers_that_share_the_rounds_in_any_order_give_the_same_backtest():
    candidates = [{"scheme": "adaptive"}, {"scheme": "adaptive", "window": 2}]
    request = BacktestRequest(kind="hub_backtest", candidates=candidates, reference="a", forecasts=True, lag_days=3)
    workers = [opened(resumed(request.model_dump(mode="json"))) for _ in range(3)]
    chunks = {number: stored(workers[number % 2].run(number)) for number in (4, 1, 0, 3, 2)}
    result = workers[2].finish(chunks[number] for number in range(ROUNDS))
    assert result == analyse(load_hub(FORECASTS, request, Limits(), TRUTH), request)
    assert (result.by, len(result.forecasts)) == (["target"], 2 * 2 * ROUNDS * 4 * 5)


def test_a_backtest_that_the_first_release_queued_still_pools_the_targets():
    result = run_here(opened(resumed({"kind": "hub_backtest", "lag_days": 3})), ROUNDS)
    assert (result.by, [row.n for row in result.summary]) == ([], [40] * 3)
