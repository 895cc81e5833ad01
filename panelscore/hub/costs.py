"""What an analysis of a hub will take, judged from the sizes of its files before any is read."""

import math
from collections import Counter
from dataclasses import dataclass

from panelscore.chunks import CHUNK_ROWS
from panelscore.hub.data.rounds import chosen_round, rounds_to_test
from panelscore.hub.ensembles.schemes import scheme_named
from panelscore.hub.models.ensembles import BacktestOptions, Candidate, EnsembleOptions, WeightsOptions
from panelscore.hub.models.requests import AnyOptions
from panelscore.hub.models.stored import HubFile
from panelscore.hub.output_types import METHOD_COSTS, OUTPUT_TYPES, QUANTILE

# Prices are in units of about 10 ns. Those of values are in the tables of output types and schemes.
# To load a file or a forecast, to match an observation, and to go through a past forecast for one round's weights.
_FILE, _FORECAST, _OBSERVATION, _RECORD = 30_000, 100, 100, 30
# To build and score one candidate's ensemble of one round, however small.
_STEP = 1_000_000
# To take a quantile through a scheme that walks the rounds, and to write one of a back-test's forecasts.
_WALKING, _WRITING = 20, 300


@dataclass(frozen=True)
class Workload:
    """The files that an analysis will read. `rounds` are all the hub's."""

    options: AnyOptions
    rounds: list[str]
    model_output: list[HubFile]
    target_data: list[HubFile]

    @property
    def values(self) -> int:
        """What is held in memory. A refused forecast has no values but is still a row."""
        return self._amounts()[1].total() + sum(file.n_refused for file in self.model_output) + self._observations

    @property
    def cost(self) -> float:
        """A rough price. That of an evaluation's rows and tests is checked once the groups are known."""
        options, (forecasts, values) = self.options, self._amounts()
        cost = (
            _FILE * len(self.model_output)
            + _FORECAST * forecasts.total()
            + OUTPUT_TYPES[options.output_type or QUANTILE.name].cost * values.total()
        )
        cost += _OBSERVATION * self._observations
        if isinstance(options, WeightsOptions | EnsembleOptions):
            cost += self._walking(options, 1)
        if isinstance(options, EnsembleOptions):
            cost += METHOD_COSTS[options.method] * values[chosen_round(self.rounds, options)]
        if isinstance(options, BacktestOptions):
            tested, candidates = rounds_to_test(self.rounds, options), options.candidates
            combining = sum(METHOD_COSTS[candidate.method] for candidate in candidates)
            passes = sum(1 + len(candidate.by) for candidate in candidates if scheme_named(candidate.scheme).learns)
            each_round = passes * _RECORD * forecasts.total() / 2 + 2 * (self._observations + forecasts.total())
            cost += round(len(tested) * (_STEP * len(candidates) + each_round))
            cost += combining * sum(values[round_id] for round_id in tested)
            cost += sum(self._walking(candidate, len(tested)) for candidate in candidates)
            cost += options.forecasts * _WRITING * len(candidates) * sum(map(self._largest_file, tested))
        return cost

    @property
    def chunks(self) -> int:
        """A back-test has one for each round. The others have enough for the rows that they may come to."""
        options = self.options
        if isinstance(options, BacktestOptions):
            return len(rounds_to_test(self.rounds, options))
        if isinstance(options, EnsembleOptions):
            rows = self._largest_file(chosen_round(self.rounds, options))
        else:
            rows = self._amounts()[0].total() if options.by else 0
        return max(math.ceil(rows / CHUNK_ROWS), 1)

    @property
    def _observations(self) -> int:
        return sum(file.n_values for file in self.target_data)

    def _amounts(self) -> tuple[Counter[str | None], Counter[str | None]]:
        """The forecasts and the values of each round."""
        forecasts, values = Counter[str | None](), Counter[str | None]()
        for file in self.model_output:
            own = file.amount(self.options.output_type)
            forecasts[file.round_id] += own[0]
            values[file.round_id] += own[1]
        return forecasts, values

    def _largest_file(self, round_id: str) -> int:
        own = (file for file in self.model_output if file.round_id == round_id)
        return max((file.amount(self.options.output_type)[1] for file in own), default=0)

    def _walking(self, weighting: WeightsOptions | EnsembleOptions | Candidate, ensembles: int) -> int:
        """Such a scheme builds the ensemble of every round once, or with a window that many for each ensemble."""
        if not scheme_named(weighting.scheme).walks:
            return 0
        values = self._amounts()[1]
        each = _WALKING + (0 if isinstance(weighting, WeightsOptions) else METHOD_COSTS[weighting.method])
        repeats = min(weighting.window + 1, ensembles) if weighting.window else 1
        return repeats * (each * values.total() + len(values) * (_STEP + 2 * self._observations))
