"""A panel's blocks, joined: all of a scoring that does not depend on the weights, and the pools for any weights."""

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from panelscore.scoring.arrays import ALL, Bools, Floats, Ints, Rows
from panelscore.scoring.blocks import pooler_of
from panelscore.scoring.blocks.base import Block, Options, Pooler
from panelscore.scoring.outcomes import Outcomes, Stated

# The outcomes (items, trials, pools), and each block's values (its items, trials, pools, width).
Mixed = tuple[Outcomes, Sequence[Floats]]


class Assessed:
    """Items are in the panel's order. `options` also has `expert_ids`, and any `user_weights` as an array.

    Attributes:
        owners: (items,) the number of each item's block.
        places: For each block, where its items are.
        copies: How many times in a row the blocks have each item. Variants of a panel are assessed together that way.
        outcomes: (items * copies, experts)
    """

    def __init__(self, blocks: list[Block], owners: Ints, options: Options, copies: int = 1) -> None:
        self.blocks, self.owners, self.options, self.copies = blocks, owners, options, copies
        self.places: list[Rows] = (
            [ALL] if len(blocks) == 1 else [np.flatnonzero(owners == n) for n in range(len(blocks))]
        )
        self.outcomes = _gather_outcomes([block.outcomes for block in blocks], owners, copies)

    @property
    def item_ids(self) -> list[str]:
        return self.joined(lambda block: np.array(block.item_ids, dtype=object))[:: self.copies].tolist()

    def joined(self, of_block: Callable[[Block], NDArray[Any]]) -> NDArray[Any]:
        """What each block has for its rows, as (items * copies, ...)."""
        return gather(list(map(of_block, self.blocks)), self.owners.repeat(self.copies))

    def split(self, items: Ints) -> Iterator[tuple[int, Rows, Ints]]:
        """Each block that has some of these items: its number, where they are among them, and which of its own."""
        if len(self.blocks) == 1:
            yield 0, ALL, items
            return
        for number, places in enumerate(self.places):
            if len(at := np.flatnonzero(self.owners[items] == number)):
                yield number, at, np.searchsorted(np.arange(len(self.owners))[places], items[at])

    def with_options(self, **changes: Any) -> "Assessed":
        """With other options for testing, weighing and pooling."""
        changed = copy(self)
        changed.options = self.options.but(**changes)
        return changed

    def variant(self, items: Ints, *, silent: Bools | None = None, hidden: Bools | None = None) -> "Assessed":
        """The panel with these items, which may repeat, and without the realizations of those that are `hidden`.

        With masks (copies, experts) as `silent`, each copy is without the answers of some experts.
        """
        copies, blocks = 1 if silent is None else len(silent), list[Block]()
        owners = np.empty(len(items), dtype=np.int64)
        for number, at, rows in self.split(items):
            owners[at] = len(blocks)
            theirs = None if silent is None else np.tile(silent, (len(rows), 1))
            blocks.append(
                self.blocks[number].variant(rows.repeat(copies), theirs, None if hidden is None else hidden[at])
            )
        return Assessed(blocks, owners, self.options, copies)

    def calibration_items(self) -> Ints:
        """The items that have a realization and an answer."""
        return np.flatnonzero((self.outcomes.term >= 0).any(axis=1))


class Mixer:
    """Has each block pooled with the same weights. `blocks.base` says what the arguments are."""

    def __init__(self, assessed: Assessed, *, reused: bool = False) -> None:
        self.assessed, options = assessed, assessed.options
        self.poolers = [pooler_of(block, options)(block, options, assessed.copies, reused) for block in assessed.blocks]

    def mix(
        self,
        log_weights: Floats,
        members: Bools | None = None,
        items: Ints | None = None,
        *,
        exact: bool = True,
        powers: Floats | None = None,
    ) -> Mixed:
        """By default there is one pool, of everybody, on all items. Only that can be recalibrated with `powers`."""
        parts = [pooler.mix(logs, members, own, exact) for pooler, logs, own in self._shares(log_weights, items)]
        if powers is not None:
            parts = [pooler.recalibrated(*part, powers) for pooler, part in zip(self.poolers, parts, strict=True)]
        outcomes, values = zip(*parts, strict=True)
        owners = self.assessed.owners if items is None else self.assessed.owners[items]
        return _gather_outcomes(outcomes, owners), values

    def bound(self, log_weights: Floats, members: Bools, items: Ints) -> Outcomes:
        parts = [pooler.bound(logs, members, own) for pooler, logs, own in self._shares(log_weights, items)]
        return _gather_outcomes(parts, self.assessed.owners[items])

    def _shares(self, log_weights: Floats, items: Ints | None) -> Iterator[tuple[Pooler[Any], Floats, Ints | None]]:
        whole = [(number, ALL, None) for number in range(len(self.poolers))]
        for number, _, own in whole if items is None else self.assessed.split(items):
            yield self.poolers[number], log_weights[self.assessed.places[number] if len(log_weights) > 1 else ALL], own


def gather(parts: Sequence[NDArray[Any]], owners: Ints) -> NDArray[Any]:
    """The rows of the blocks' arrays, in the order in which `owners` names those blocks."""
    if len(parts) == 1:
        return parts[0]
    return np.concatenate(parts)[owners.argsort(kind="stable").argsort()]


def _gather_outcomes(parts: Sequence[Outcomes], owners: Ints, copies: int = 1) -> Outcomes:
    if len(parts) == 1:
        return parts[0]
    *columns, blocks = zip(*parts, strict=True)
    numbered = zip(np.unique(owners), blocks, strict=True)
    stated = (Stated(np.flatnonzero(owners == number), own[0].chances) for number, own in numbered if own)
    return Outcomes._make([*(gather(arrays, owners.repeat(copies)) for arrays in columns), tuple(stated)])
