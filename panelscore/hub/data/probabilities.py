"""The observations of forecasts that are probabilities, a pmf or a cdf, as numbers.

A label is a category or a threshold. Each has a place, which is a number, and an observation is the place of the
category that happened, or of the first threshold that it did not pass.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from panelscore.hub import columns
from panelscore.hub.columns import FAULT, LABEL, LEVELS, LINE, OBSERVED, TAKEN, TARGET, TYPE, plain_label
from panelscore.hub.data.labels import labels_in
from panelscore.hub.formats.truth import Truth
from panelscore.hub.messages import printed
from panelscore.hub.output_types import BETWEEN_LABELS, OutputType
from panelscore.models.base import Notice
from panelscore.scoring.arrays import Floats
from panelscore.wording import listing, number

_ROW = "_row"


@dataclass(frozen=True)
class Places:
    """The numbers that stand for labels and observations.

    Attributes:
        of_label: For the labels of both the forecasts and the oracle. Those that mean the same have one place.
        unpassed: Unless thresholds are rising numbers, each round may have its own order. An observation is then the
            number of a set in this: the places of the thresholds that it did not pass.
    """

    of_label: dict[str, float] = field(default_factory=dict)
    unpassed: dict[frozenset[float], int] | None = None

    def levels(self, text: str) -> Floats:
        """What the values of forecasts with these `LEVELS` stand for."""
        places = self._places(text)
        return np.array(places) if self.unpassed is None else np.arange(len(places), dtype=float)

    def observed(self, text: str, observed: Floats) -> Floats:
        """The observations on the scale of those `levels`."""
        if self.unpassed is None:
            return observed
        places = self._places(text)
        first = [next((n for n, place in enumerate(places) if place in own), len(places)) for own in self.unpassed]
        return np.array(first, dtype=float)[observed.astype(int)]

    def spelled(self, observed: float) -> str:
        own = {observed} if self.unpassed is None else list(self.unpassed)[int(observed)]
        labels = {place: label for label, place in reversed(self.of_label.items()) if place in own}
        return listing(map(printed, sorted(labels.values()))) or number(observed)

    def _places(self, text: str) -> list[float]:
        return [self.of_label[label] for label in text.split(BETWEEN_LABELS)]


def places_of(levels: pl.Series, truths: Sequence[Truth], output_type: OutputType) -> Places:
    """A threshold that is a number is its own place. 1.1 and 1.10 are one label, unless a forecast has both."""
    labels = [*sorted(labels_in(levels)), *sorted(_oracle_labels(truths))]
    counts = (Counter(map(plain_label, text.split(BETWEEN_LABELS))) for text in levels.unique().drop_nulls())
    twins = {label for count in counts for label, n in count.items() if n > 1}
    keys, numbered = (
        [label if plain_label(label) in twins else plain_label(label) for label in labels],
        dict[str, int](),
    )
    places = [float(numbered.setdefault(key, len(numbered))) for key in keys]
    if output_type.has_categories or not _are_rising_numbers(levels):
        return Places(dict(zip(labels, places, strict=True)), None if output_type.has_categories else {})
    sizes = columns.numbers(pl.Series(labels, dtype=pl.String)).fill_null(pl.Series(places, dtype=pl.Float64))
    return Places(dict(zip(labels, sizes, strict=True)))


def _oracle_labels(truths: Sequence[Truth]) -> set[str]:
    return {label for truth in truths if LABEL in truth.table for label in truth.table[LABEL].unique().drop_nulls()}


def _are_rising_numbers(levels: pl.Series) -> bool:
    sizes = (columns.numbers(pl.Series(text.split(BETWEEN_LABELS))) for text in levels.unique().drop_nulls())
    return all(not each.has_nulls() and (each.diff().drop_nulls() > 0).all() for each in sizes)


def with_observable_thresholds(table: pl.DataFrame, truths: Sequence[Truth]) -> pl.DataFrame:
    """An oracle's steps say nothing of a threshold between two of them, so a cdf that has one is refused."""
    if not truths or not all(LABEL in truth.table for truth in truths):
        return table
    known = set(map(plain_label, _oracle_labels(truths)))
    lacking = {
        text: [each for each in text.split(BETWEEN_LABELS) if plain_label(each) not in known]
        for text in table[LEVELS].unique().drop_nulls()
    }
    causes = {
        text: f"the oracle has no row for the threshold {printed(own[0])}" for text, own in lacking.items() if own
    }
    cause = pl.col(LEVELS).replace_strict(causes, default=None, return_dtype=pl.String)
    return table.with_columns(pl.col(FAULT).fill_null(cause)) if causes else table


def truths_for(truths: Sequence[Truth], output_type: OutputType, levels: pl.Series) -> list[Truth]:
    """The rows of the target data that observe forecasts of this type and with these `LEVELS`."""
    plain = [] if output_type.has_categories else [truth.of_type(None) for truth in truths]
    own = [truth.of_type(output_type.name) for truth in truths if output_type.has_labels and TYPE in truth.table]
    if output_type.has_labels and not output_type.has_categories:
        # The observation itself says more than the oracle's steps, unless these are at the forecasts' thresholds.
        if not _are_rising_numbers(levels):
            plain = []
        elif set(map(plain_label, labels_in(levels))) <= set(map(plain_label, _oracle_labels(own))):
            plain = _without_targets_of(plain, own)
        else:
            own = _without_targets_of(own, plain)
    # Before its first version target data is empty, which is not the same as having none.
    unpublished = [truth.of_type(None) for truth in truths if truth.table.is_empty()]
    return [truth for truth in [*plain, *own] if len(truth.table)] or unpublished


def _without_targets_of(truths: list[Truth], others: list[Truth]) -> list[Truth]:
    others = [other for other in others if len(other.table)]
    if not others:
        return truths
    if not all(TARGET in truth.table for truth in [*truths, *others]):
        return []
    taken = pl.concat([other.table[TARGET].unique() for other in others]).implode()
    return [replace(truth, table=truth.table.filter(~pl.col(TARGET).is_in(taken))) for truth in truths]


def as_places(truth: Truth, output_type: OutputType, places: Places, warnings: list[Notice]) -> Truth:
    """An oracle's rows of 0 and 1 as one observation for each task and version."""
    if LABEL not in truth.table:
        return truth
    table, value, place = truth.table, pl.col(OBSERVED), pl.col(LABEL)
    keys = table.drop(LINE, LABEL, OBSERVED).columns
    if TAKEN in keys:  # the rows of one task may have been taken on different days
        table = table.with_columns(pl.col(TAKEN).max().over([key for key in keys if key != TAKEN]))
    if len(odd := table.filter(~value.is_in([0.0, 1.0]))):
        message = (
            f"An oracle's value for a {output_type.name} is 0 or 1, but {truth.name} has {odd[OBSERVED][0]} on line "
            f"{odd[LINE][0]}. Such observations count as missing."
        )
        warnings.append(Notice(code="observation_refused", message=message))
    table = table.with_columns(place.replace_strict(places.of_label, default=None, return_dtype=pl.Float64))
    clear, happened = value.is_in([0.0, 1.0]).fill_null(False).all(), place.filter(value == 1)
    if not output_type.has_categories:
        # Past the last threshold, any higher number serves.
        first = happened.min().fill_null(place.max() + place.max().abs() * 1e-9 + 1e-9)
        found = (first if places.unpassed is None else happened).alias(OBSERVED)
        table = table.group_by(keys, maintain_order=True).agg(pl.col(LINE).min(), found, clear.alias(_ROW))
        if (sets := places.unpassed) is not None:
            numbered = [sets.setdefault(frozenset(own), len(sets)) for own in table[OBSERVED].to_list()]
            table = table.with_columns(pl.Series(OBSERVED, numbered, pl.Float64))
        return replace(truth, table=table.select(*keys, LINE, pl.when(_ROW).then(OBSERVED)))
    # Two categories that both happened stay two rows, which conflict. With none, one row says that nothing is known.
    table = table.with_columns(pl.when(clear.over(keys) & (value == 1)).then(place).alias(_ROW))
    none = pl.col(_ROW).is_null().all().over(keys) & (pl.int_range(pl.len()).over(keys) == 0)
    table = table.filter(pl.col(_ROW).is_not_null() | none)
    return replace(truth, table=table.select(*keys, LINE, pl.col(_ROW).alias(OBSERVED)))
