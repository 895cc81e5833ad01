"""A panel is scored as blocks: items of one kind and one set of levels. Only a block reads its levels and answers.

A new kind of item is a subclass of `Block` and one line in `BLOCKS`. A new way to pool is a subclass of `Pooler` and
one line in `POOLS`. It serves every block of its family, so another kind of curve needs no pool of its own.
"""

from typing import Any

from panelscore.scoring.blocks import probability_pools
from panelscore.scoring.blocks.base import Block, Options, Pooler
from panelscore.scoring.blocks.mixture import MixturePooler
from panelscore.scoring.blocks.probabilities import ChoiceBlock, EventBlock
from panelscore.scoring.blocks.quantiles import QuantileBlock
from panelscore.scoring.blocks.robust import MedianPooler, RobustPooler

BLOCKS: dict[str, type[Block]] = {
    "quantity": QuantileBlock,
    "event": EventBlock,
    "choice": ChoiceBlock,
}
POOLS: dict[tuple[str, str], type[Pooler[Any]]] = {
    ("mixture", "curves"): MixturePooler,
    ("robust", "curves"): RobustPooler,
    ("median", "curves"): MedianPooler,
    ("mixture", "probabilities"): probability_pools.MeanPooler,
    ("robust", "probabilities"): probability_pools.GeometricPooler,
    ("median", "probabilities"): probability_pools.MedianPooler,
}


def pooler_of(block: Block | type[Block], options: Options) -> type[Pooler[Any]]:
    return POOLS[options.pool, block.family]
