"""What every kind of block gives: its experts' outcomes, pools for any weights, and the forecast of one pool.

A block has a row for each of its items. Variants of a panel are assessed together, as `copies` of each item in a row.
Log weights are (items or 1, trials, experts), and `members` (trials, pools, experts) says who takes part in each pool.
Weights are (rows or 1, pools, experts), and sum to 1 over those who answered. `values` are pools in the form of an
answer, on the block's own scale, and NaN where nobody with weight answered. Costs are rough, in units of about 10 ns.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from types import SimpleNamespace
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

import numpy as np

from panelscore.scoring.arrays import Bools, Floats, Ints, Rows
from panelscore.scoring.diagnostics import Tally
from panelscore.scoring.outcomes import Outcomes, join
from panelscore.scoring.weights import normalise

# Items are pooled in batches of about this many values, which stay in the cache.
_BATCH_VALUES = 1 << 17

ByItem = dict[str, list[float] | None]
# A warning's code, its sentence, and where it holds. A mask (items, ...) fills in {item}, or one of (items, experts)
# fills in {expert} or {Expert}, and {items}.
Remark = tuple[str, str, Bools | bool]


class Options(SimpleNamespace):
    """The fields of `panelscore.Settings`, and `bin_levels`, between which `chi2` and `multinomial` count."""

    def but(self, **changes: Any) -> "Options":
        return Options(**vars(self) | changes)


class Size(NamedTuple):
    """What a block's costs depend on. `width` is the count of numbers in an answer, and `vertices` the most that
    a whole distribution among the answers has."""

    item_ids: Sequence[str]
    calibration: int
    experts: int
    width: int
    vertices: int = 0


class Block(ABC):
    """Items of one kind, and everything about their answers that does not depend on the weights.

    Attributes:
        family: Which entries of `POOLS` can pool it.
        width: The count of numbers in an answer.
        vertices: As in a `Size`.
        realizations: (rows,) NaN on a target.
        answered, outcomes: (rows, experts)
    """

    family: ClassVar[str]
    item_ids: Sequence[str]
    width: int
    vertices = 0
    realizations: Floats
    answered: Bools
    outcomes: Outcomes

    @classmethod
    @abstractmethod
    def of(
        cls,
        items: list[dict[str, Any]],
        levels: Sequence[float],
        experts: Sequence[Mapping[str, Any]],
        options: Options,
    ) -> Self:
        """From the fields of valid items, and each expert's answers by item id."""

    @abstractmethod
    def variant(self, rows: Ints, silent: Bools | None, hidden: Bools | None) -> Self:
        """These rows anew, without the answers that are `silent` and the realizations that are `hidden`."""

    @cached_property
    @abstractmethod
    def loss(self) -> Floats:
        """(rows, experts) a proper score, NaN where the outcomes have no term. Only its ratios on one item are used."""

    @abstractmethod
    def spread(self) -> Floats:
        """(rows,) the unit that makes losses on different items compare; 0 if an item has none."""

    @abstractmethod
    def given(self, row: int) -> Floats:
        """All the numbers in the answers to one item, with NaN for those that are missing."""

    @abstractmethod
    def movement(self, baseline: Floats, variant: Self, values: Floats) -> tuple[Floats, Floats]:
        """Of a variant's values (items, trials, width), the targets' in the panel's units, and how far they moved."""


B = TypeVar("B", bound=Block)


class Forecast(ABC):
    """One block's share of the decision maker, for log weights (items or 1, experts).

    Attributes:
        values: (items, width)
        outcomes: (items, experts + 1), with the decision maker last.
    """

    def __init__(self, block: Block, log_weights: Floats, values: Floats, outcomes: Outcomes) -> None:
        self.item_ids, self.values, self.outcomes = block.item_ids, values, outcomes
        self._answered, self._log_weights = block.answered, log_weights

    @cached_property
    def weights(self) -> Floats:
        """(items, experts), all 0 on an item that nobody with weight answered."""
        return normalise(np.where(self._answered, self._log_weights, -np.inf))

    @property
    def shares(self) -> Floats:
        """The `weights` as the pool has used them."""
        return self.weights

    @abstractmethod
    def fields(self) -> Mapping[str, Mapping[str, Any]]:
        """The fields of a result's decision maker that the options ask for."""

    @abstractmethod
    def detail(self) -> tuple[dict[str, Floats], list[dict[str, Any]], list[dict[str, Any]]]:
        """A result's further fields: of each answer (items, experts + 1), of each item and of each item's pool."""

    @abstractmethod
    def tally(self) -> Tally:
        """What the checks of bias and confidence count, for each expert and the decision maker."""

    @abstractmethod
    def remarks(self) -> list[Remark]:
        """Every warning that this kind of block can give, in the order in which a result has them."""


class Pooler(ABC, Generic[B]):
    """Pools a block, for many sets of weights at once. With `reused` that will go on for batch after batch.

    Attributes:
        can_bound: Whether `bound` is quicker than `mix`.
        search_size: The values in trying one cutoff on all items; infinite if it takes more than one pass.
    """

    can_bound = False
    search_size = np.inf

    def __init__(self, block: B, options: Options, copies: int, reused: bool) -> None:
        self.block, self.options, self._copies = block, options, copies
        self._answered = block.answered.reshape(-1, copies, block.answered.shape[1])
        self._complete = np.count_nonzero(block.answered) == block.answered.size

    @classmethod
    @abstractmethod
    def costs(cls, size: Size, options: Options) -> tuple[float, float, float]:
        """In a scoring: of one pool, of the search for a cutoff, and of the detail and the samples."""

    @classmethod
    @abstractmethod
    def trial_cost(cls, size: Size, options: Options, *, restacked: bool, searched: bool) -> tuple[float, int]:
        """In an analysis: of a trial, which may be a copy of its own or search for a cutoff, and its largest arrays."""

    @abstractmethod
    def combine(self, weights: Floats, rows: Rows, exact: bool) -> tuple[Outcomes, Floats]:
        """The outcomes (rows, pools) and the values (rows, pools, width). A search need not be `exact`."""

    @abstractmethod
    def judge(self, weights: Floats, rows: Ints, powers: Floats | None = None) -> tuple[Floats, Bools]:
        """The loss of one pool on each row against its hidden realization, and whether that lies within the pool.

        `powers` has for each row what `decision_maker.learn` gave without it.
        """

    @abstractmethod
    def forecast(self, log_weights: Floats, values: Floats, outcomes: Outcomes) -> Forecast: ...

    def recalibrated(self, outcomes: Outcomes, values: Floats, powers: Floats) -> tuple[Outcomes, Floats]:
        """What `mix` gave on all items, with the powers that each trial has learned. Curves learn none."""
        return outcomes, values

    def footprint(self, pools: int) -> int:
        """The values that `combine` holds for one row."""
        return self.block.answered.shape[1] * self.block.width * pools

    def mix(
        self, log_weights: Floats, members: Bools | None, items: Ints | None, exact: bool
    ) -> tuple[Outcomes, Floats]:
        """The outcomes (items, trials, pools) and the values (items, trials, pools, width)."""
        shape = (log_weights.shape[1], 1 if members is None else members.shape[1])
        footprint = self._copies * self.footprint(shape[0] * shape[1] // self._copies)
        batches = self._batches(log_weights, members, items, footprint)
        outcomes, values = zip(*[self.combine(weights, rows, exact) for rows, weights in batches], strict=True)
        joined = values[0] if len(values) == 1 else np.concatenate(values)
        return join(outcomes, axis=0).reshape(*shape), joined.reshape(-1, *shape, self.block.width)

    def bound(self, log_weights: Floats, members: Bools, items: Ints | None) -> Outcomes:
        """The outcomes of `mix` at less cost, with an upper bound in place of the information."""
        return self.mix(log_weights, members, items, exact=False)[0]

    def _batches(
        self, log_weights: Floats, members: Bools | None, items: Ints | None, values: int
    ) -> Iterator[tuple[Rows, Floats]]:
        """Rows with their weights, for the pools of each row's own copy. An item takes `values`."""
        copies, by_item, step = self._copies, len(log_weights) > 1, max(1, _BATCH_VALUES // values)

        def weigh(logs: Floats, present: Bools) -> Floats:
            logs = (logs if self._complete else np.where(present, logs, -np.inf))[:, :, None]
            return normalise(logs if members is None else np.where(members, logs, -np.inf))

        # Unless the weights are by item, they are the same on every item that nobody skipped.
        active = self._answered[:1] if self._complete else np.logical_or.reduce(self._answered, keepdims=True)
        usual = None
        for first in range(0, len(self._answered if items is None else items), step):
            batch: Rows = slice(first, first + step) if items is None else items[first : first + step]
            answered = self._answered[batch]
            if by_item or not (self._complete or (answered == active).all()):
                weights = weigh(log_weights[batch] if by_item else log_weights, answered)
            else:
                weights = usual = weigh(log_weights, active) if usual is None else usual
            if copies > 1:
                weights = np.broadcast_to(weights, (len(answered), *weights.shape[1:]))
                batch = np.arange(len(self.block.answered)).reshape(-1, copies)[batch].ravel()
            yield batch, weights.reshape(len(weights) * copies, -1, weights.shape[-1])
