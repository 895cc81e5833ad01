"""The four things that can be asked of a hub: what each will take, and doing it at once or in chunks for workers."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from panelscore.chunks import CHUNK_ROWS, Chunk, Work
from panelscore.hub.data.hub_data import HubData
from panelscore.hub.ensembles.backtest import Step, Walk, backtest
from panelscore.hub.ensembles.one_round import find_weights
from panelscore.hub.ensembles.submission import build_ensemble
from panelscore.hub.evaluation.evaluate import evaluate
from panelscore.hub.models.options import (
    BacktestOptions,
    EnsembleOptions,
    EvaluationOptions,
    HubRequest,
    SchemeOptions,
    ScoringOptions,
    WeightsOptions,
)
from panelscore.hub.models.stored import HubFile
from panelscore.hub.output_types import METHODS, output_type_named
from panelscore.hub.results import AnyHubResult, Backtest
from panelscore.models.base import Notice
from panelscore.scoring.hub.schemes import SCHEMES

# Prices are in units of about 10 ns. Those of values are in the tables of output types and schemes.
# To load a file or a forecast, and to match an observation.
_FILE, _FORECAST, _OBSERVATION = 30_000, 100, 100
# To build and score one candidate's ensemble of one round, however small, and to write one value of it.
_STEP, _WRITING = 1_000_000, 300
_REQUEST = TypeAdapter[HubRequest](HubRequest)


@dataclass(frozen=True)
class Workload:
    """The files that an analysis will read, whose sizes tell its cost before any is. `rounds` are all the hub's."""

    options: Any
    rounds: list[str]
    model_output: list[HubFile]
    target_data: list[HubFile]
    warnings: Sequence[Notice] = ()

    @property
    def values(self) -> int:
        """What is held in memory. A refused forecast has no values but is still a row."""
        return self._amounts()[1].total() + sum(file.n_refused for file in self.model_output) + self._observations

    def cost(self) -> float:
        """A rough price. That of an evaluation's rows and tests is checked once the groups are known."""
        forecasts, values = (each.total() for each in self._amounts())
        cost = _FILE * len(self.model_output) + _FORECAST * forecasts + _OBSERVATION * self._observations
        return cost + max(output_type_named(name).cost for name in self._types) * values

    def chunks(self) -> int:
        """Enough for the rows that the result may come to."""
        return max(math.ceil(self._most_rows() / CHUNK_ROWS), 1)

    def _most_rows(self) -> int:
        return self._amounts()[0].total() if self.options.by else 0

    @property
    def _types(self) -> Sequence[str | None]:
        return self.options.output_types or [None]

    @property
    def _observations(self) -> int:
        return sum(file.n_values for file in self.target_data)

    def _amounts(self) -> tuple[Counter[str | None], Counter[str | None]]:
        """The forecasts and the values of each round."""
        forecasts, values = Counter[str | None](), Counter[str | None]()
        for file in self.model_output:
            own = self._amount(file)
            forecasts[file.round_id] += own[0]
            values[file.round_id] += own[1]
        return forecasts, values

    def _amount(self, file: HubFile) -> tuple[int, int]:
        forecasts, values = map(sum, zip(*map(file.amount, self._types), strict=True))
        return forecasts, values

    def _largest_file(self, round_id: str) -> int:
        own = (file for file in self.model_output if file.round_id == round_id)
        return max((self._amount(file)[1] for file in own), default=0)

    def _walking(self, weighting: SchemeOptions, pooling: int, ensembles: int) -> int:
        """A scheme that walks builds the ensemble of every round once, or with a window that many for each ensemble."""
        if not (walking := SCHEMES[weighting.scheme].walk_cost):
            return 0
        values = self._amounts()[1]
        repeats = min(weighting.window + 1, ensembles) if weighting.window else 1
        return repeats * ((walking + pooling) * values.total() + len(values) * (_STEP + 2 * self._observations))


class WeightsWorkload(Workload):
    def cost(self) -> float:
        return super().cost() + self._walking(self.options, 0, 1)


class EnsembleWorkload(Workload):
    def cost(self) -> float:
        pooling = max(METHODS[method].cost for method in self.options.methods.values())
        values = self._amounts()[1][self.options.chosen_round(self.rounds)]
        own = SCHEMES[self.options.scheme].pool_cost
        return super().cost() + self._walking(self.options, pooling, 1) + (pooling + own) * values

    def _most_rows(self) -> int:
        return self._largest_file(self.options.chosen_round(self.rounds))


class BacktestWorkload(Workload):
    def cost(self) -> float:
        (forecasts, values), tested = self._amounts(), self.options.tested_rounds(self.rounds)
        cost = super().cost() + len(tested) * 2 * (self._observations + forecasts.total())
        for candidate in self.options.candidates:
            pooling, record = METHODS[candidate.method].cost, SCHEMES[candidate.scheme].record_cost
            cost += len(tested) * (_STEP + (1 + len(candidate.by)) * record * forecasts.total() // 2)
            cost += (pooling + SCHEMES[candidate.scheme].pool_cost) * sum(values[each] for each in tested)
            cost += self._walking(candidate, pooling, len(tested))
            cost += self.options.forecasts * _WRITING * sum(map(self._largest_file, tested))
        return cost

    def chunks(self) -> int:
        return len(self.options.tested_rounds(self.rounds))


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
