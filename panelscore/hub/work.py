"""The four things that can be asked of a hub, done at once or in chunks for workers to share."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from panelscore.chunks import Chunk, Work
from panelscore.hub.costs import BacktestWorkload, EnsembleWorkload, WeightsWorkload, Workload
from panelscore.hub.data.hub_data import HubData
from panelscore.hub.ensembles.backtest import Step, Walk, backtest
from panelscore.hub.ensembles.one_round import build_ensemble, find_weights
from panelscore.hub.evaluation.evaluate import evaluate
from panelscore.hub.models.options import (
    BacktestOptions,
    EnsembleOptions,
    EvaluationOptions,
    ScoringOptions,
    WeightsOptions,
)
from panelscore.hub.models.requests import HubRequest
from panelscore.hub.results import AnyHubResult, Backtest

_REQUEST = TypeAdapter[HubRequest](HubRequest)


class _InSlices:
    """A result that is computed in one go. Chunks only store its rows, in pieces that can be paged through."""

    def __init__(self, hub: HubData, options: ScoringOptions, chunks: int) -> None:
        self._result = analyse(hub, options)
        self._size = math.ceil(len(self._result.rows) / chunks)

    def run(self, number: int) -> Chunk:
        rows = self._result.rows[number * self._size : (number + 1) * self._size]
        return Chunk([row.model_dump() for row in rows])

    def finish(self, chunks: Iterable[Chunk]) -> AnyHubResult:
        return self._result


class _ByRound:
    def __init__(self, hub: HubData, options: BacktestOptions, chunks: int) -> None:
        self._walk = Walk(hub, options)

    def run(self, number: int) -> Chunk:
        step = self._walk.step(self._walk.rounds[number]).model_dump()
        return Chunk(step.pop("rows"), step)

    def finish(self, chunks: Iterable[Chunk]) -> Backtest:
        return self._walk.result(Step.model_validate(chunk.summary | {"rows": chunk.rows}) for chunk in chunks)


class HubAnalysis(NamedTuple):
    """How one kind of analysis is done, priced, and split into as many chunks as its workload says."""

    run: Callable[[HubData, Any], Any]
    workload: type[Workload]
    in_chunks: Callable[[HubData, Any, int], Work[AnyHubResult]] = _InSlices


_ANALYSES = {
    EvaluationOptions: HubAnalysis(evaluate, Workload),
    WeightsOptions: HubAnalysis(find_weights, WeightsWorkload),
    EnsembleOptions: HubAnalysis(build_ensemble, EnsembleWorkload),
    BacktestOptions: HubAnalysis(backtest, BacktestWorkload, _ByRound),
}


def analysis_for(options: ScoringOptions) -> HubAnalysis:
    return next(analysis for kind, analysis in _ANALYSES.items() if isinstance(options, kind))


def analyse(hub: HubData, options: ScoringOptions) -> Any:
    """The result that options of this type ask for."""
    return analysis_for(options).run(hub, options)


def resumed(stored: dict[str, Any]) -> HubRequest:
    """A stored request. One of release 1.0.0 keeps that release's meaning."""
    if "pool_targets" not in stored:
        stored = stored | {"pool_targets": True, "output_type": "quantile"}
        stored |= {"warm_up": "count"} if stored["kind"] == "hub_backtest" else {}
    return _REQUEST.validate_python(stored)
