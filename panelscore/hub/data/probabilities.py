"""Forecasts that are probabilities, a pmf or a cdf: their labels in order, and their observations as numbers.

A label is a category or a threshold. Each has a place, which is a number, and an observation is the place of the
category that happened, or of the first threshold that it did not pass.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from panelscore.errors import LimitError
from panelscore.hub import columns
from panelscore.hub.columns import FAULT, LABEL, LEVELS, LINE, OBSERVED, ORDERED, TARGET, TYPE, VALUES
from panelscore.hub.data.hub_data import HubData
from panelscore.hub.formats.truth import Truth
from panelscore.hub.messages import bad_option, printed
from panelscore.hub.output_types import BETWEEN_LABELS, OutputType
from panelscore.hub.rounds import natural_order
from panelscore.models.base import Notice
from panelscore.wording import listing

Places = Mapping[str, float]

_ROW = "_row"


def with_common_categories(table: pl.DataFrame, hub: HubData, categories: Sequence[str]) -> pl.DataFrame:
    """The pmfs of each target with the same categories, in order if that is known, and with `ORDERED`."""
    given = columns.as_labels(pl.Series(list(categories), dtype=pl.String)).drop_nulls().unique(maintain_order=True)
    table = table.with_row_index(_ROW).with_columns(pl.lit(False).alias(ORDERED))
    sound, targets = table.filter(pl.col(FAULT).is_null()), hub.target_columns
    parts, cells = [table.filter(pl.col(FAULT).is_not_null())], 0
    for own in sound.partition_by(targets) if targets and len(sound) else [sound]:
        used = _labels_in(own[LEVELS])
        order = list(given) if used & set(given) else _configured_order(hub, own, used)
        wanted = order or columns.in_label_order(used)
        if (cells := cells + len(own) * len(wanted)) > (most := hub.limits.max_hub_unpacked_bytes) // 8:
            what = f"With the {len(wanted):,} categories of their target, the forecasts would take {8 * cells:,} bytes"
            raise LimitError(what, "max_hub_unpacked_bytes", most)
        own = own.with_columns(pl.lit(bool(order)).alias(ORDERED))
        parts += (
            _spread(part, text.split(BETWEEN_LABELS), wanted)
            for (text,), part in own.partition_by(LEVELS, as_dict=True).items()
        )
    if len(given) and len(sound) and not (used := _labels_in(sound[LEVELS])) & set(given):
        raise bad_option(
            "categories", f"no forecast has any of these; they have {listing(map(printed, sorted(used)), 20)}"
        )
    return pl.concat(parts).sort(_ROW).drop(_ROW)


def _labels_in(levels: pl.Series) -> set[str]:
    return {label for text in levels.unique().drop_nulls() for label in text.split(BETWEEN_LABELS)}


def _configured_order(hub: HubData, forecasts: pl.DataFrame, used: set[str]) -> list[str]:
    """Where seasons list other categories, an order holds only if it has them all."""
    about = hub.config.about(forecasts.row(0, named=True)) if len(forecasts) else []
    orders = [each.categories for each in about if each.categories and used & set(each.categories)]
    whole = next((order for order in orders if used <= set(order)), [])
    return whole or (orders[0] if len({tuple(order) for order in orders}) == 1 else [])


def _spread(forecasts: pl.DataFrame, own: list[str], wanted: list[str]) -> pl.DataFrame:
    place = {label: index for index, label in enumerate(wanted)}
    if strangers := [label for label in own if label not in place]:
        cause = f"the category {printed(strangers[0])} is not one of {listing(map(printed, wanted), 10)}"
        return forecasts.with_columns(pl.lit(cause).alias(FAULT))
    values = np.zeros((len(forecasts), len(wanted)))
    values[:, [place[label] for label in own]] = forecasts[VALUES].explode().to_numpy().reshape(len(forecasts), -1)
    spread = pl.Series(VALUES, values).arr.to_list()
    return forecasts.with_columns(spread, pl.lit(BETWEEN_LABELS.join(wanted)).alias(LEVELS))


def with_observable_thresholds(table: pl.DataFrame, truths: Sequence[Truth]) -> pl.DataFrame:
    """An oracle's steps say nothing of a threshold between two of them, so a cdf that has one is refused."""
    if not truths or not all(LABEL in truth.table for truth in truths):
        return table
    known = {label for truth in truths for label in truth.table[LABEL].unique()}
    lacking = {
        text: [each for each in text.split(BETWEEN_LABELS) if each not in known]
        for text in table[LEVELS].unique().drop_nulls()
    }
    causes = {
        text: f"the oracle has no row for the threshold {printed(own[0])}" for text, own in lacking.items() if own
    }
    cause = pl.col(LEVELS).replace_strict(causes, default=None, return_dtype=pl.String)
    return table.with_columns(pl.col(FAULT).fill_null(cause)) if causes else table


def places_of(levels: pl.Series, truths: Iterable[Truth], output_type: OutputType) -> dict[str, float]:
    """A threshold that is a number is its own place. Other labels are numbered in their order."""
    used = _labels_in(levels)
    if output_type.has_categories:
        return {label: float(index) for index, label in enumerate(sorted(used))}
    used |= {label for truth in truths if LABEL in truth.table for label in truth.table[LABEL].unique().drop_nulls()}
    ordered = sorted(used, key=natural_order)
    sizes = columns.numbers(pl.Series(ordered, dtype=pl.String))
    return {
        label: float(n) if size is None else size for n, (label, size) in enumerate(zip(ordered, sizes, strict=True))
    }


def truths_for(truths: Sequence[Truth], output_type: OutputType, levels: pl.Series) -> list[Truth]:
    """The rows of the target data that observe forecasts of this type and with these `LEVELS`."""
    plain = [] if output_type.has_categories else [truth.of_type(None) for truth in truths]
    own = [truth.of_type(output_type.name) for truth in truths if output_type.has_labels and TYPE in truth.table]
    if output_type.has_labels and not output_type.has_categories:
        used = _labels_in(levels)
        # The observation itself says more than the oracle's steps, unless these are at the forecasts' thresholds.
        if columns.numbers(pl.Series(list(used), dtype=pl.String)).has_nulls():
            plain = []
        elif used <= {label for truth in own for label in truth.table[LABEL].unique()}:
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


def as_places(truth: Truth, output_type: OutputType, places: Places, ordered: bool, warnings: list[Notice]) -> Truth:
    """An oracle's rows of 0 and 1 as one observation for each task and version."""
    if LABEL not in truth.table:
        return truth
    table, value, place = truth.table, pl.col(OBSERVED), pl.col(LABEL)
    keys = table.drop(LINE, LABEL, OBSERVED).columns
    if len(odd := table.filter(~value.is_in([0.0, 1.0]))):
        message = (
            f"An oracle's value for a {output_type.name} is 0 or 1, but {truth.name} has {odd[OBSERVED][0]} on line "
            f"{odd[LINE][0]}. Such observations count as missing."
        )
        warnings.append(Notice(code="observation_refused", message=message))
    strangers = sorted(set(table.filter(value == 1)[LABEL].drop_nulls()) - set(places))
    if strangers:
        effect = "They count as missing" if ordered else "Their probability is 0"
        message = f"{truth.name} has categories that no forecast has: {listing(map(printed, strangers))}. {effect}."
        warnings.append(Notice(code="category_unknown", message=message))
    known = {**places, **({} if ordered else dict.fromkeys(strangers, -1.0))}
    table = table.with_columns(place.replace_strict(known, default=None, return_dtype=pl.Float64))
    clear, happened = value.is_in([0.0, 1.0]).fill_null(False).all(), place.filter(value == 1)
    if not output_type.has_categories:
        # Past the last threshold, any higher number serves.
        found = pl.when(clear).then(happened.min().fill_null(place.max() + place.max().abs() * 1e-9 + 1e-9))
        return replace(
            truth, table=table.group_by(keys, maintain_order=True).agg(pl.col(LINE).min(), found.alias(OBSERVED))
        )
    # Two categories that both happened stay two rows, which conflict. With none, one row says that nothing is known.
    table = table.with_columns(pl.when(clear.over(keys) & (value == 1)).then(place).alias(_ROW))
    none = pl.col(_ROW).is_null().all().over(keys) & (pl.int_range(pl.len()).over(keys) == 0)
    table = table.filter(pl.col(_ROW).is_not_null() | none)
    return replace(truth, table=table.select(*keys, LINE, pl.col(_ROW).alias(OBSERVED)))
