"""The categories of a pmf and the thresholds of a cdf, as the forecast's own round and model task order and spell them.

Where the config does not say, numbers go by size, with one spelling for 5 and 5.0.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from panelscore.errors import LimitError
from panelscore.hub import columns
from panelscore.hub.columns import FAULT, LEVELS, ORDERED, ROUND, TYPE, VALUES, plain_label
from panelscore.hub.data.hub_data import HubData
from panelscore.hub.messages import bad_option, printed
from panelscore.hub.output_types import BETWEEN_LABELS, CDF, PMF
from panelscore.hub.rounds import as_day
from panelscore.hub.tasks import Ids, Spec
from panelscore.scoring.arrays import Floats
from panelscore.wording import listing, number

_ROW, _SPEC = "_row", "_spec"
_UNORDERED = {"nominal", "binary", "compositional"}


@dataclass(frozen=True)
class _Listed:
    """The labels that the config lists for some forecasts, if it does, and whether they go from low to high."""

    labels: tuple[str, ...] = ()
    ordered: bool = False

    def spelled(self, label: str) -> str:
        return self._spellings.get(label) or self._spellings.get(plain := plain_label(label), plain)

    def shared_with(self, used: Collection[str]) -> int:
        return sum(self.spelled(label) in self._spellings for label in used)

    @cached_property
    def _spellings(self) -> dict[str, str]:
        return {plain_label(label): label for label in self.labels} | {label: label for label in self.labels}


def labels_in(levels: pl.Series) -> set[str]:
    return {label for text in levels.unique().drop_nulls() for label in text.split(BETWEEN_LABELS)}


def with_common_categories(table: pl.DataFrame, hub: HubData, categories: Sequence[str]) -> pl.DataFrame:
    """The pmfs of each target and model task with the same categories, in order if that is known, and `ORDERED`."""
    given = columns.as_labels(pl.Series(list(categories), dtype=pl.String)).drop_nulls()
    table = table.with_row_index(_ROW).with_columns(pl.lit(False).alias(ORDERED))
    parts, cells, is_given_used = [table.filter(pl.col(FAULT).is_not_null())], 0, False
    for listed, own in _by_list(table, hub, PMF.name):
        used, asked = set(map(listed.spelled, labels_in(own[LEVELS]))), list(dict.fromkeys(map(listed.spelled, given)))
        order = asked if used & set(asked) else list(listed.labels) if listed.ordered else []
        wanted, is_given_used = order or columns.in_label_order(used), is_given_used or order is asked
        if (cells := cells + len(own) * len(wanted)) > (most := hub.limits.max_hub_unpacked_bytes) // 8:
            what = f"With the {len(wanted):,} categories of their target, the forecasts would take {8 * cells:,} bytes"
            raise LimitError(what, "max_hub_unpacked_bytes", most)
        for labels, part in _by_labels(own.with_columns(pl.lit(bool(order)).alias(ORDERED)), listed):
            if cause := _fault(labels, wanted, "category"):
                parts.append(part.with_columns(pl.lit(cause).alias(FAULT)))
            else:
                parts.append(_with_values(part, _values(part, labels, wanted), wanted))
    if len(given) and len(parts) > 1 and not is_given_used:
        used = labels_in(table[LEVELS])
        raise bad_option(
            "categories", f"no forecast has any of these; they have {listing(map(printed, sorted(used)), 20)}"
        )
    return pl.concat(parts).sort(_ROW).drop(_ROW)


def with_ordered_thresholds(table: pl.DataFrame, hub: HubData) -> pl.DataFrame:
    """Each cdf from its lowest threshold to its highest. Only then can it be told whether it falls."""
    table = table.with_row_index(_ROW)
    parts = [table.filter(pl.col(FAULT).is_not_null())]
    for listed, own in _by_list(table, hub, CDF.name):
        # A threshold that is not listed has a place only if the list is in the order that it would have anyway.
        is_special = listed.ordered and list(listed.labels) != columns.in_label_order(listed.labels)
        for labels, part in _by_labels(own, listed):
            order = list(listed.labels) if is_special else columns.in_label_order(labels)
            if cause := _fault(labels, order, "threshold"):
                parts.append(part.with_columns(pl.lit(cause).alias(FAULT)))
                continue
            order = list(filter(set(labels).__contains__, order))
            values, falls = CDF.kind.check(_values(part, labels, order))
            causes = [_fall(values[n], at, order) if at else None for n, at in enumerate(falls.argmax(axis=1).tolist())]
            parts.append(_with_values(part, values, order).with_columns(pl.Series(FAULT, causes, pl.String)))
    return pl.concat(parts).sort(_ROW).drop(_ROW)


def refused_forecasts(hub: HubData) -> pl.DataFrame:
    """Those of every output type that are faulty in themselves, as `Forecasts.named` gives them."""
    table = hub.forecasts.named()
    if (is_cdf := table[TYPE] == CDF.name).any():
        table = pl.concat([table.filter(~is_cdf), with_ordered_thresholds(table.filter(is_cdf), hub)])
    return table.filter(pl.col(FAULT).is_not_null())


def _by_list(table: pl.DataFrame, hub: HubData, output_type: str) -> Iterator[tuple[_Listed, pl.DataFrame]]:
    """The sound forecasts of each target that have the same list."""
    sound, targets = table.filter(pl.col(FAULT).is_null()), hub.target_columns
    specs, which = hub.config.tasks.assign(sound, output_type)
    groups: dict[tuple[object, _Listed], list[pl.DataFrame]] = {}
    for key, part in sound.with_columns(which.alias(_SPEC)).partition_by(_SPEC, ROUND, *targets, as_dict=True).items():
        spec = None if key[0] is None else specs[key[0]]
        listed = _listed(spec, output_type, labels_in(part[LEVELS]), hub, key[1]) if spec else _Listed()
        groups.setdefault((key[2:], listed), []).append(part.drop(_SPEC))
    return ((listed, pl.concat(parts)) for (_, listed), parts in groups.items())


def _listed(spec: Spec, output_type: str, used: set[str], hub: HubData, round_id: str) -> _Listed:
    """Hubs drop old rounds from their config, or overwrite last season's labels, so a list must fit the forecasts."""
    tasks, outputs = hub.config.tasks, [spec.output]
    if round_id not in tasks.by_id:
        rivals = (task for each in tasks.rounds[::-1] for task in each.model_tasks)
        own = (task for task in rivals if any(target.keys == spec.target.keys for target in task.targets))
        outputs += (task.outputs.get(output_type) for task in own)
    lists = [_in_order(each.ids, spec.target.type, output_type) for each in outputs if each]
    return max([_Listed(), *lists], key=lambda each: (each.shared_with(used), -len(each.labels)))


def _in_order(ids: Ids, target_type: str | None, output_type: str) -> _Listed:
    """The config promises an order for thresholds, and for the categories of an ordinal target."""
    labels = ids.listed
    if target_type in _UNORDERED and output_type == PMF.name:
        return _Listed(labels)
    is_numeric = not columns.numbers(pl.Series(labels, dtype=pl.String)).has_nulls()
    if (is_numeric and target_type in {"continuous", "discrete"}) or (
        target_type == "date" and all(map(as_day, labels))
    ):
        return _Listed(tuple(columns.in_label_order(labels)), ordered=True)
    is_promised = output_type == CDF.name or target_type in {"ordinal", None}
    return _Listed(labels, is_promised and not (ids.required and ids.optional))


def _by_labels(forecasts: pl.DataFrame, listed: _Listed) -> Iterator[tuple[list[str], pl.DataFrame]]:
    for (text,), part in forecasts.partition_by(LEVELS, as_dict=True).items():
        yield [listed.spelled(label) for label in text.split(BETWEEN_LABELS)], part


def _fault(labels: list[str], allowed: list[str], noun: str) -> str | None:
    known, seen = set(allowed), set[str]()
    for label in labels:
        if label not in known:
            return f"the {noun} {printed(label)} is not one of {listing(map(printed, allowed), 10)}"
        if label in seen:
            return f"the {noun} {printed(label)} is given twice"
        seen.add(label)
    return None


def _values(forecasts: pl.DataFrame, labels: list[str], wanted: list[str]) -> Floats:
    """On the labels that are `wanted`, with 0 for one that was left out."""
    place, values = {label: index for index, label in enumerate(wanted)}, np.zeros((len(forecasts), len(wanted)))
    values[:, [place[label] for label in labels]] = forecasts[VALUES].explode().to_numpy().reshape(len(forecasts), -1)
    return values


def _with_values(forecasts: pl.DataFrame, values: Floats, labels: list[str]) -> pl.DataFrame:
    levels = pl.lit(BETWEEN_LABELS.join(labels)).alias(LEVELS)
    return forecasts.with_columns(pl.Series(VALUES, values).arr.to_list(), levels)


def _fall(values: Floats, at: int, labels: list[str]) -> str:
    this, last = (f"the value {number(values[each])} at threshold {printed(labels[each])}" for each in (at, at - 1))
    return f"{this} is below {last}"
