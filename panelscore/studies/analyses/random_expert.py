"""The random expert hypothesis."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from panelscore.chunks import Chunk
from panelscore.models.accuracy import WARNING_LEVEL
from panelscore.models.base import Notice
from panelscore.scoring.analyses.random_expert import STATISTICS, log_statistics, observed_log_statistics, shuffles
from panelscore.scoring.arrays import Floats, to_rows
from panelscore.scoring.weights import reaches
from panelscore.studies.analyses.work import StudyWork, cost_of_row
from panelscore.studies.models.analysis_requests import RandomExpertRequest
from panelscore.studies.models.analysis_results import ShuffleTest
from panelscore.studies.results.record_tables import RandomExpertResult


class RandomExpert(StudyWork[RandomExpertRequest]):
    """A row for each shuffle."""

    def prepare(self) -> None:
        scored = self.assessed.outcomes.term >= 0
        self.require(int(scored.any(axis=1).sum()), "answered calibration items")
        self.require(int(scored.any(axis=0).sum()), "experts who answered some calibration items")
        self.keep_calibration_items(self.request.settings.test)
        self.n_rows, self.row_cost = self.request.shuffles, cost_of_row(self.assessed, pooled=False)

    def largest_size(self, rows: int) -> str | None:
        return f"The largest number of shuffles that fits is {rows}." if rows else None

    @cached_property
    def _observed(self) -> Floats:
        return observed_log_statistics(self.assessed)

    def run(self, number: int) -> Chunk:
        rows, at_least = [], np.zeros(len(STATISTICS), dtype=np.int64)
        for start, stop in self.batches(number):
            givers = shuffles(self.assessed.outcomes.term >= 0, self.request.seed, start, stop)
            logs = log_statistics(self.assessed, givers)
            at_least += reaches(logs, self._observed).sum(axis=0)
            rows += to_rows(
                {"shuffle": np.arange(start, stop) + 1, **dict(zip(STATISTICS, np.exp(logs).T, strict=True))}
            )
        return Chunk(rows, dict(zip(STATISTICS, at_least.tolist(), strict=True)))

    def finish(self, chunks: Iterable[Chunk]) -> RandomExpertResult:
        at_least, sums, total = dict.fromkeys(STATISTICS, 0), dict.fromkeys(STATISTICS, 0.0), self.n_rows
        for chunk in chunks:
            for name in STATISTICS:
                at_least[name] += chunk.summary[name]
                for row in chunk.rows:  # one by one, so that the chunking does not show in the rounding
                    sums[name] += row[name]
        statistics = {
            name: ShuffleTest(
                observed=observed,
                shuffled_mean=sums[name] / total,
                n_at_least=at_least[name],
                p_value=(p_value := (at_least[name] + 1) / (total + 1)),
                stands_out=p_value <= WARNING_LEVEL,
            )
            for name, observed in zip(STATISTICS, np.exp(self._observed).tolist(), strict=True)
        }
        too_few = Notice(
            code="too_few_shuffles", message=f"With {total} shuffles no p-value can reach {WARNING_LEVEL}."
        )
        return RandomExpertResult(
            kind=self.request.kind,
            settings=self.request.settings,
            seed=self.request.seed,
            shuffles=total,
            statistics=statistics,
            warnings=[too_few] if 1 / (total + 1) > WARNING_LEVEL else [],
        )
