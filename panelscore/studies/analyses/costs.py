"""What one row of an analysis takes. Costs are in units of about 10 ns, and rough."""

from dataclasses import dataclass

from panelscore.chunks import CHUNK_COST
from panelscore.scoring.assessment import Assessed
from panelscore.scoring.pooling import TABLE_VALUES
from panelscore.scoring.sa_tests import accuracy_cost
from panelscore.scoring.weightings import WEIGHTINGS
from panelscore.studies.limits import exact_quantile_cost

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
    options = assessed.options
    curves, levels = assessed.distributions.curves, len(assessed.panel.levels)
    items, experts, knots = assessed.distributions.knots.shape
    calibration = len(assessed.calibration_items())
    length = 1 + int(row_bytes // _ROW_BYTES)
    tests = (options.test, evaluation_test or options.test)
    test, judging = (accuracy_cost([name], 1, calibration, assessed.panel.levels, sizes=0) + items for name in tests)
    cost, calls = _ROW_COST * length + experts * test, 3 if pooled else 1
    values = items * experts * (knots + curves.added_vertices if restacked else 1)  # in a row's largest arrays
    if pooled:
        points = experts * (levels + curves.added_vertices)
        swept = 8 * points + 10 * knots
        mixed = swept if experts * points > TABLE_VALUES else points * (0.6 + experts / 100) + 10 * knots
        cost += items * (swept + 5 * experts * knots if restacked else mixed) + 2 * judging
        cost += WEIGHTINGS[options.weighting].cost * experts * items
        values += items * knots + points
        if curves.added_vertices:
            cost += items * (levels * exact_quantile_cost(experts, levels) + 20 * points * restacked)
        if WEIGHTINGS[options.weighting].has_cutoff and options.cutoff == "optimize":
            cost += experts * (calibration * (mixed + points * restacked) + test)
            values += experts * (points + calibration * knots)
            calls += 3
    else:
        cost += 9 * values
    batch_rows = max(1, min(_BATCH_ROWS, _BATCH_VALUES // values, int(CHUNK_COST // cost)))
    setup, of_batch = _cost_of_counts(assessed, set(tests), left_out, calls)
    return RowCost(cost + of_batch / batch_rows, length, batch_rows, setup)


def _cost_of_counts(assessed: Assessed, tests: set[str], left_out: int, calls: int) -> tuple[float, float]:
    """What the tests prepare for each different count of answers, as `multinomial` lists its outcomes.

    The first part is paid once. The second is paid in every batch, if one needs more lists than are kept. A batch
    calls the tests `calls` times. Its rows are of about one size, so their counts differ mainly by skipped answers.
    """
    n, levels = len(assessed.calibration_items()), assessed.panel.levels
    counts = set((assessed.outcomes.bins >= 0).sum(axis=0).tolist()) - {0}
    spread = n + 1 - min(counts, default=n)
    in_all = min(n, spread + left_out, 2 * len(counts) * (left_out + 1))

    def price(sizes: int, calls: int) -> float:
        rows = sizes * calls
        return accuracy_cost(tests, rows, n, levels, sizes, calls) - accuracy_cost(tests, rows, n, levels, sizes=0)

    in_batch = min(in_all, 2 * spread)
    return price(in_all, calls), price(in_batch, 2 * calls) - price(in_batch, calls)
