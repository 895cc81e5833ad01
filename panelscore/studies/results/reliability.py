"""How often things happened, by the probability that they were given."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from panelscore.models.base import Output
from panelscore.studies.models.items import Item, is_complete

# Fewer probabilities than this are sorted by the nearest quarter, and more by the nearest tenth.
_MANY = 200


class ReliabilityPoint(Output):
    """A point of a reliability diagram: like probabilities, of events and of each outcome of a choice."""

    probability: float
    """Their mean."""
    frequency: float
    """The share of those things that happened."""
    n: int


def reliability(items: Iterable[Item], forecasters: Iterable[Mapping[str, Any]]) -> list[ReliabilityPoint]:
    """Of these forecasters together, each of whom is a mapping of answers by item id."""
    truths = {
        item.id: [name == item.realization for name in item.choices] if item.choices else [bool(item.realization)]
        for item in items
        if item.kind != "quantity" and item.realization is not None
    }
    chances, happened = list[float](), list[bool]()
    for answers in forecasters:
        for item, truth in truths.items():
            if is_complete(answer := answers.get(item)):
                chances += answer if isinstance(answer, list) else [answers[item]]
                happened += truth
    bins = np.floor(np.array(chances) * (4 if len(chances) < _MANY else 10) + 0.5).astype(int)
    sums = zip(np.bincount(bins, chances), np.bincount(bins, happened), np.bincount(bins), strict=True)
    return [ReliabilityPoint(probability=given / n, frequency=hits / n, n=n) for given, hits, n in sums if n]
