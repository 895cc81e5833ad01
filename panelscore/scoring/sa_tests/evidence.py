"""What every test of statistical accuracy takes and gives, and what the tests on PIT values share."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from panelscore.errors import InvalidInputError
from panelscore.scoring.arrays import Bools, Floats, Ints

# A PIT of exactly 0 or 1 has probability 0, which would erase a forecaster. The tests put it this far inside.
# No float below 1 is nearer to 1, and the same distance at 0 keeps the tests symmetric.
EDGE = 2.0**-53
# Within this share of its largest value, a statistic is too coarse to give the distance to that value.
NEAR_THE_END = 1e-3

_SUM_BLOCK = 256


@dataclass(slots=True)
class Evidence:
    """A batch of forecasters' outcomes. The leading axes are the batch; results have that shape.

    Attributes:
        pit: (..., items) PIT values, NaN where an item was not answered.
        levels: (levels,) the quantile levels that bound the bins of `chi2` and `multinomial`.
        bin_counts: (..., levels + 1) realizations in each bin.
        common_count: The N of the chi-square statistic, broadcast against the batch. None is each row's own count.
        calibration_power: A factor on the chi-square statistic.
        terms: (..., items) what `crps` sums, if the caller has that already. For a PIT it is (2 PIT - 1)^2.
        blank: NaN on the items that are left out, and 0 on the others. It is added to `pit` or `terms` only when a
            test reads them, and their leading axes need only broadcast against it to as many rows as the batch has.
        chances: For each block of events or choices (outcomes, items, rows), with what happened first, and NaN where
            an item does not count. Those items have `terms` but no `pit`.
        count: (...) the number of PITs in each row.
    """

    pit: Floats
    levels: Floats
    bin_counts: Ints
    common_count: int | Ints | None = None
    calibration_power: float = 1.0
    terms: Floats | None = None
    blank: Floats | None = None
    chances: Sequence[Floats] = ()
    count: Ints = field(init=False)

    def __post_init__(self) -> None:
        self.count = np.add.reduce(self.bin_counts, axis=-1)

    def rows(self, values: Floats) -> Floats:
        """`pit` or `terms` as (rows, items), with at least one column."""
        rows, items = self.count.size, values.shape[-1]
        values = values if self.blank is None else values + self.blank
        return values.reshape(rows, items) if items else np.full((rows, 1), np.nan)

    def ordered_rows(self) -> tuple[Floats, Ints]:
        """The PIT values inside the edges, in rising order and with their NaNs last, and each row's count."""
        ordered = np.minimum(np.maximum(self.rows(self.pit), EDGE), 1 - EDGE)
        ordered.sort(axis=1)
        return ordered, self.count.ravel()

    def p_values(self, statistic: Floats, log_p: Floats, exact: Bools | bool) -> "PValues":
        """The rows' results in the shape of the batch, with NaN for those that have no count."""
        answered, shape = self.count.ravel() > 0, self.count.shape
        if np.count_nonzero(answered) < len(answered):
            statistic, log_p = np.where(answered, statistic, np.nan), np.where(answered, log_p, np.nan)
        # Adding 0 turns the -0.0 of a certain event into 0.0.
        return PValues(statistic.reshape(shape), (log_p + 0.0).reshape(shape), (answered & exact).reshape(shape))


@dataclass(slots=True)
class PValues:
    """One test's outcome for each row of a batch. A row with no answered item has NaN throughout.

    Attributes:
        statistic: The test statistic; larger is worse.
        log_p: The natural log of the p-value, which stays finite where the p-value underflows.
        exact: Whether the p-value comes from the finite-sample null distribution and not an approximation of it.
        log_larger: The log of the chance of a strictly larger statistic, if equal ones can have a chance too.
    """

    statistic: Floats
    log_p: Floats
    exact: Bools
    log_larger: Floats | None = None

    @property
    def p_value(self) -> Floats:
        return np.exp(self.log_p)


class Load(NamedTuple):
    """How much a test is asked to do.

    Attributes:
        rows: The rows of all calls together.
        items: The length of a row.
        levels: The edges of the bins.
        sizes: How many different counts of answered items the rows have.
        calls: Over how many calls the rows are spread.
    """

    rows: float
    items: int
    levels: Floats
    sizes: int
    calls: float


def cost_on_pits(load: Load) -> float:
    """The cost of a test that reads each PIT value a few times."""
    return load.rows * (30 + 5 * load.items)


@dataclass(frozen=True)
class SaTest:
    """A test of statistical accuracy, which is called with the evidence.

    Attributes:
        label, description: Its name in a table or a legend, and a phrase on what it tests.
        cost: A rough upper price, in units of about 10 ns.
        prepares: Whether each different count of answers takes a dear preparation.
        compared: Whether a comparison of studies takes it by default.
    """

    run: Callable[[Evidence], PValues]
    label: str
    description: str
    cost: Callable[[Load], float] = cost_on_pits
    prepares: bool = False
    compared: bool = False

    def __call__(self, evidence: Evidence) -> PValues:
        return self.run(evidence)


def evidence_from_pit(pit: ArrayLike, levels: ArrayLike = (0.05, 0.5, 0.95)) -> Evidence:
    """From PIT values of shape (..., items), with NaN for an item that was not answered.

    A PIT equal to a level falls in the bin below it.
    """
    values, edges = np.atleast_1d(np.asarray(pit, dtype=float)), np.asarray(levels, dtype=float)
    if ((values < 0) | (values > 1)).any():
        raise InvalidInputError("A PIT value must be between 0 and 1.")
    if edges.ndim != 1 or not edges.size or not (np.diff(edges, prepend=0.0, append=1.0) > 0).all():
        raise InvalidInputError("The levels must be increasing numbers strictly between 0 and 1.")
    *batch, items = values.shape
    bins = np.where(np.isnan(values), -1, edges.searchsorted(values)).reshape(math.prod(batch), items)
    return Evidence(values, edges, count_bins(bins.T, edges.size).reshape(*batch, edges.size + 1))


def count_bins(bins: Ints, levels: int) -> Ints:
    """The counts (rows, levels + 1) of bins (items, rows), in which -1 is no answer."""
    slots, size = levels + 2, bins.shape[1] * (levels + 2)
    return np.bincount((bins + np.arange(1, size, slots)).ravel("K"), minlength=size).reshape(-1, slots)[:, 1:]


def row_sums(terms: Floats) -> Floats:
    """The sum of each row of terms that are not negative, with NaN as 0.

    `sum` groups its terms by the width and the memory layout of the array, so padding would change a row's last bits.
    Running sums do not; taking them in blocks keeps long rows accurate.
    """
    if terms.shape[1] > _SUM_BLOCK:
        starts = range(0, terms.shape[1], _SUM_BLOCK)
        return row_sums(np.column_stack([row_sums(terms[:, start : start + _SUM_BLOCK]) for start in starts]))
    return np.add.accumulate(np.fmax(terms, 0.0), axis=1)[:, -1].copy()


def ranks(ordered: Floats) -> Floats:
    """1, 2, ... for the columns."""
    return np.arange(1.0, ordered.shape[1] + 1)


def groups(keys: Ints) -> Iterator[tuple[int, Ints]]:
    """Each positive key with the rows that have it."""
    order = np.argsort(keys, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
        if len(rows) and keys[rows[0]] > 0:
            yield int(keys[rows[0]]), rows
