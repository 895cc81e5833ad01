"""What the analyses of a study share: numbered rows, computed in batches and stored in chunks."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Generic, TypeVar

import numpy as np

from panelscore.chunks import CHUNK_COST, CHUNK_ROWS, Chunk
from panelscore.models.analysis import AnalysisResult
from panelscore.models.base import Notice
from panelscore.scoring.analyses.subsets import Subsets
from panelscore.scoring.arrays import Bools, nullable
from panelscore.scoring.assessment import Mixer
from panelscore.scoring.decision_maker import check_pooled, decide
from panelscore.scoring.trials import Trials, TrialScores
from panelscore.studies.analyses.costs import RowCost
from panelscore.studies.models.analysis_requests import AnalysisRequest
from panelscore.studies.models.panel import Panel
from panelscore.studies.scoring import assess

Request = TypeVar("Request", bound=AnalysisRequest)

_REASONS = {
    "no_weight": "nobody has weight",
    "no_realizations": "nobody with weight answered a calibration item that counts",
}


@dataclass(frozen=True)
class Plan:
    """A chunk is a whole number of batches. A row is thus always computed beside the same rows, and gets the same
    bits, however large the chunks are and whichever worker has them."""

    batch_rows: int
    batches_per_chunk: int


class StudyWork(ABC, Generic[Request]):
    """An analysis of a panel. Making one checks the request against the panel, and costs about one plain scoring."""

    n_rows: int
    row_cost: RowCost

    def __init__(self, panel: Panel, request: Request) -> None:
        self.request = request
        self.assessed = assess(panel, request.settings)
        self.prepare()

    @abstractmethod
    def prepare(self) -> None:
        """Set `n_rows` and `row_cost`, or raise `InvalidInputError`."""

    @abstractmethod
    def largest_size(self, rows: int) -> str | None:
        """A sentence on the largest request that has no more rows than this, if there is one."""

    @abstractmethod
    def run(self, number: int) -> Chunk: ...

    @abstractmethod
    def finish(self, chunks: Iterable[Chunk]) -> AnalysisResult: ...

    @cached_property
    def plan(self) -> Plan:
        most = max(1, CHUNK_ROWS // self.row_cost.length)
        batch_rows, rows = min(most, self.row_cost.batch_rows), min(most, int(CHUNK_COST // self.row_cost.cost))
        return Plan(batch_rows, max(1, rows // batch_rows))

    @property
    def n_chunks(self) -> int:
        return -(-self.n_rows // (self.plan.batch_rows * self.plan.batches_per_chunk))

    @property
    def cost(self) -> float:
        return float(round(self.row_cost.setup + self.n_rows * self.row_cost.cost))

    def batches(self, number: int) -> Iterator[tuple[int, int]]:
        """The first row and the end of each batch of a chunk."""
        step = self.plan.batch_rows
        size = step * self.plan.batches_per_chunk
        for start in range(number * size, min((number + 1) * size, self.n_rows), step):
            yield start, min(start + step, self.n_rows)

    def check_scorable(self) -> None:
        """Refuse what a scoring would refuse. Optimising the cutoff is dear, and never what fails."""
        cutoff = self.request.settings.cutoff
        assessed = self.assessed.with_options(cutoff=0.0 if cutoff == "optimize" else cutoff)
        trials = Trials(assessed)
        check_pooled(trials, decide(trials, Mixer(assessed)))

    def keep_calibration_items(self) -> None:
        self.assessed = self.assessed.variant(self.assessed.calibration_items())


def masks(groups: Sequence[Subsets], start: int, stop: int) -> Bools:
    """The subsets from `start` to `stop`, when those of all the groups are numbered on."""
    offsets = accumulate((group.count for group in groups), initial=0)
    return np.concatenate(
        [
            group.masks(max(start - offset, 0), min(stop - offset, group.count))
            for group, offset in zip(groups, offsets, strict=False)
            if offset < stop and start < offset + group.count
        ]
    )


def members(subsets: Bools, ids: Sequence[str]) -> list[list[str]]:
    """The ids in each subset."""
    named, ends = np.array(ids, dtype=object)[subsets.nonzero()[1]].tolist(), subsets.sum(axis=1).cumsum().tolist()
    return [named[start:end] for start, end in zip([0, *ends], ends, strict=False)]


def mean_length(ids: Collection[str]) -> float:
    """The bytes that one of these ids takes in a list."""
    return sum(len(name.encode()) + 3 for name in ids) / len(ids)


def score_columns(scores: TrialScores, prefix: str = "") -> dict[str, list[float | None]]:
    sa, information = np.exp(scores.log_sa[:, 0]), scores.information[:, 0]
    columns = {"sa": sa, "information": information, "combined_score": sa * information}
    return {prefix + name: nullable(values) for name, values in columns.items()}


def reasons(scores: TrialScores, no_weight: Bools) -> list[str | None]:
    causes = zip(scores.count[:, 0].tolist(), no_weight.tolist(), strict=True)
    return [None if count else "no_weight" if weightless else "no_realizations" for count, weightless in causes]


def reason_notices(counts: dict[str, int], total: int) -> list[Notice]:
    """Warnings from the number of rows that have each reason."""
    return [
        Notice(code=reason, message=f"In {counts[reason]:,} of the {total:,} rows {cause}, so they have no scores.")
        for reason, cause in _REASONS.items()
        if counts.get(reason)
    ]
