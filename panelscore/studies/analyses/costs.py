"""What one row of an analysis takes. Costs are in units of about 10 ns, and rough."""

from dataclasses import dataclass

from panelscore.chunks import CHUNK_COST
from panelscore.scoring.assessment import Assessed
from panelscore.scoring.blocks import pooler_of
from panelscore.scoring.blocks.base import Size
from panelscore.scoring.sa_tests import accuracy_cost
from panelscore.scoring.weightings import WEIGHTINGS

_BATCH_VALUES, _BATCH_ROWS = 1 << 18, 512
_ROW_BYTES = 1_000
# Building, storing and summing up a row of ordinary length.
_ROW_COST = 1_500


@dataclass(frozen=True)
class RowCost:
    """What a row takes.

    Attributes:
        length: How many ordinary rows it counts as for its length.
        batch_rows: The most rows to work out together.
        setup: What the analysis costs once, however many rows it has.
    """

    cost: float
    length: int
    batch_rows: int
    setup: float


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
    if pooled:
        searched = weighting.has_cutoff and options.cutoff == "optimize"
        cost, values, calls = (
            cost + 2 * judging + experts * (weighting.cost * items + searched * test),
            0,
            3 + 3 * searched,
        )
        for block in assessed.blocks:
            size = Size(block.item_ids, int((block.outcomes.term >= 0).any(axis=1).sum()), experts, block.width)
            own, largest = pooler_of(block, options).trial_cost(size, options, restacked=restacked, searched=searched)
            cost, values = cost + own, values + largest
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
