"""What the analyses of a study share: numbered rows, computed in batches and stored in chunks, and their cost."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Generic, TypeVar

import numpy as np

from panelscore.chunks import CHUNK_COST, CHUNK_ROWS, Chunk
from panelscore.errors import InvalidInputError
from panelscore.models.base import AnalysisResult, Notice
from panelscore.scoring import sum_of_briers
from panelscore.scoring.analyses.subsets import Subsets
from panelscore.scoring.arrays import Bools
from panelscore.scoring.assessment import Assessed, Mixer
from panelscore.scoring.blocks import pooler_of
from panelscore.scoring.blocks.base import Size
from panelscore.scoring.decision_maker import FOLDS, check_pooled, check_testable, weigh
from panelscore.scoring.sa_tests import accuracy_cost
from panelscore.scoring.trials import Trials
from panelscore.scoring.weightings import WEIGHTINGS
from panelscore.studies.models.analysis_requests import AnalysisRequest
from panelscore.studies.models.panel import Panel
from panelscore.studies.scoring import assess

Request = TypeVar("Request", bound=AnalysisRequest)

_BATCH_VALUES, _BATCH_ROWS = 1 << 18, 512
_ROW_BYTES = 1_000
# Building, storing and summing up a row of ordinary length.
_ROW_COST = 1_500
_REASONS = {
    "no_weight": "nobody has weight",
    "no_realizations": "nobody with weight answered a calibration item that counts",
}


@dataclass(frozen=True)
class RowCost:
    """What a row takes. Costs are in units of about 10 ns, and rough.

    Attributes:
        length: How many ordinary rows it counts as for its length.
        batch_rows: The most rows to work out together.
        setup: What the analysis costs once, however many rows it has.
    """

    cost: float
    length: int
    batch_rows: int
    setup: float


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
        check_pooled(trials, *weigh(trials, Mixer(assessed))[:2])

    def require(self, count: int, things: str) -> None:
        """Refuse a panel that has fewer than two of these things."""
        if count < 2:
            detail = f"This analysis needs at least 2 {things}, and the panel has {count}."
            raise InvalidInputError(detail, code="panel_too_small")

    def keep_calibration_items(self, *tests: str) -> None:
        """For an analysis that is all about these tests."""
        for test in tests:
            check_testable(self.assessed, test)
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


def reason_notices(counts: dict[str, int], total: int) -> list[Notice]:
    """Warnings from the number of rows that have each reason."""
    return [
        Notice(code=reason, message=f"In {counts[reason]:,} of the {total:,} rows {cause}, so they have no scores.")
        for reason, cause in _REASONS.items()
        if counts.get(reason)
    ]


def cost_of_row(
    assessed: Assessed,
    *,
    row_bytes: float = 0,
    pooled: bool = True,
    restacked: bool = False,
    left_out: int = 0,
    evaluation_test: str | None = None,
) -> RowCost:
    """Scoring the experts and, if `pooled`, the decision maker; if not, shuffling them.

    `restacked` is for a row with other ranges, and `left_out` is the most calibration items that a row does without.
    `evaluation_test` scores the decision maker, if the weights' own test does not.
    """
    options, calibration = assessed.options, len(assessed.calibration_items())
    items, experts = assessed.outcomes.term.shape
    length, tests = 1 + int(row_bytes // _ROW_BYTES), (options.test, evaluation_test or options.test)
    test, judging = (accuracy_cost([name], 1, calibration, options.bin_levels, sizes=0) + items for name in tests)
    weighting, cost = WEIGHTINGS[options.weighting], _ROW_COST * length + experts * test
    for _, chances in (
        assessed.outcomes.stated if options.test == "crps" and (weighting.has_cutoff or not pooled) else ()
    ):
        given = chances[:, chances[0] >= 0]
        cost += given.shape[1] * sum_of_briers.cost(given, len(given))
    if pooled:
        searched = weighting.has_cutoff and options.cutoff == "optimize"
        cost = cost + 2 * judging + experts * (weighting.cost * items + searched * test)
        values, calls = 0, 3 + 3 * searched
        for block in assessed.blocks:
            scored = int((block.outcomes.term >= 0).any(axis=1).sum())
            size = Size(block.item_ids, scored, experts, block.width, block.vertices)
            own, largest = pooler_of(block, options).trial_cost(size, options, restacked=restacked, searched=searched)
            cost, values = cost + own, values + largest
        if assessed.outcomes.stated and options.recalibrate:  # the weights are made again without each fold
            cost += FOLDS * (cost if weighting.has_cutoff else 5 * experts * items)
    else:
        cost, values, calls = cost + 9 * items * experts, items * experts, 1
    batch_rows = max(1, min(_BATCH_ROWS, _BATCH_VALUES // values, int(CHUNK_COST // cost)))
    setup, of_batch = _cost_of_counts(assessed, set(tests), left_out, calls)
    return RowCost(cost + of_batch / batch_rows, length, batch_rows, setup)


def _cost_of_counts(assessed: Assessed, tests: set[str], left_out: int, calls: int) -> tuple[float, float]:
    """What the tests prepare for each different count of answers, as `multinomial` lists its outcomes.

    The first part is paid once. The second is paid in every batch, if one needs more lists than are kept. A batch
    calls the tests `calls` times. Its rows are of about one size, so their counts differ mainly by skipped answers.
    """
    n, levels = len(assessed.calibration_items()), assessed.options.bin_levels
    counts = set((assessed.outcomes.bins >= 0).sum(axis=0).tolist()) - {0}
    spread = n + 1 - min(counts, default=n)
    in_all = min(n, spread + left_out, 2 * len(counts) * (left_out + 1))

    def price(sizes: int, calls: int) -> float:
        rows = sizes * calls
        return accuracy_cost(tests, rows, n, levels, sizes, calls) - accuracy_cost(tests, rows, n, levels, sizes=0)

    in_batch = min(in_all, 2 * spread)
    return price(in_all, calls), price(in_batch, 2 * calls) - price(in_batch, calls)
