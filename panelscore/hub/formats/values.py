"""Rows of one output type, in any order, as one row for each forecast. A faulty forecast is kept, with the reason."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from panelscore.hub import columns
from panelscore.hub.columns import FAULT, LEVEL, LEVELS, LINE, SAMPLE_IDS, VALUE, VALUES
from panelscore.hub.formats.grouping import Groups, Indices, SameSize, distinct_rows
from panelscore.hub.output_types import BETWEEN_LABELS, CDF, SAMPLE, OutputType
from panelscore.scoring.arrays import Bools, Floats
from panelscore.scoring.kinds.base import LARGEST_VALUE, from_previous
from panelscore.scoring.kinds.probabilities import Probabilities

FORECAST_COLUMNS = pl.Schema({LINE: pl.UInt32(), LEVELS: pl.String(), VALUES: pl.List(pl.Float64), FAULT: pl.String()})

# A level that has been through 32 bits is off by up to 3e-8.
_SNAP = 5e-8
_NUMBER = "_number"


@dataclass(frozen=True)
class _Places:
    """The `output_type_id` of each row as a number that orders it: NaN if it cannot be one.

    `spell` gives `LEVELS` for the numbers of one forecast.
    """

    places: Floats
    spell: Callable[[Floats], str]


def _levels(ids: pl.Series) -> _Places:
    """0.35000000000000003 is 0.35."""
    levels = columns.numbers(ids).to_numpy()
    with np.errstate(over="ignore", invalid="ignore"):
        snapped = levels.round(4)
        if not np.array_equal(snapped, levels):
            snapped = np.where(np.abs(snapped - levels) < _SNAP, snapped, levels.round(12))
    if not 0 < snapped.min() <= snapped.max() <= 1:
        snapped = np.where((snapped < 0) | (snapped > 1), np.nan, snapped + 0.0)  # no negative zero
    return _Places(snapped, lambda row: " ".join(map(repr, row.tolist())))


def _labels(ids: pl.Series) -> _Places:
    labelled = columns.as_labels(ids)
    ordered = columns.in_label_order(labelled.unique().drop_nulls())
    places = labelled.cast(pl.Enum(ordered)).to_physical().cast(pl.Float64).to_numpy()
    return _Places(places, lambda row: BETWEEN_LABELS.join(ordered[int(place)] for place in row))


def _sample_ids(ids: pl.Series) -> _Places:
    """Hashed, which is enough to find repeats. A sample with no id repeats no other."""
    blank = ids.is_null() | ids.is_in(columns.MISSING) if ids.dtype == pl.String else ids.is_null()
    places = ids.hash().to_numpy().view(np.int64).astype(np.float64)
    return _Places(np.where(blank, np.arange(len(ids)), places), lambda row: str(len(row)))


def _no_ids(ids: pl.Series) -> _Places:
    return _Places(np.zeros(len(ids)), lambda _: "")


_ID_READERS = {"level": _levels, "sample": _sample_ids, "category": _labels, "threshold": _labels, None: _no_ids}


def build_forecasts(
    rows: pl.DataFrame, groups: Groups, output_type: OutputType, most_levels: int, *, sample_ids: bool
) -> pl.DataFrame:
    """The groups' keys with `FORECAST_COLUMNS`, and for samples perhaps `SAMPLE_IDS`."""
    builder = _Builder(rows, output_type, most_levels, sample_ids)
    keys, parts = groups.keys.with_row_index(_NUMBER), []
    for chosen, block in groups.by_size():
        for which, part in builder.forecasts(block):
            own = keys if len(which) == len(keys) else keys[chosen[which]]
            parts.append(own.hstack(part.cast(FORECAST_COLUMNS)))
    return (parts[0] if len(parts) == 1 else pl.concat(parts, how="diagonal").sort(_NUMBER)).drop(_NUMBER)


class _Builder:
    def __init__(self, rows: pl.DataFrame, output_type: OutputType, most_levels: int, sample_ids: bool) -> None:
        self._rows, self._type, self._read_ids = rows, output_type, _ID_READERS[output_type.id_label]
        self._most = most_levels if output_type.has_levels else len(rows)
        self._values = columns.numbers(rows[VALUE]).to_numpy()
        self._keeps_ids = sample_ids and output_type is SAMPLE

    def forecasts(self, block: SameSize) -> Iterator[tuple[Indices, pl.DataFrame]]:
        """The sound forecasts and the faulty, each with their numbers within the block."""
        if ids := self._shared_ids(block):
            places = ids.places[None]
        else:
            ids = self._ids
            block, places = self._in_order(block, block.of(ids.places))
        # Whether a cdf falls depends on the order in the config, which a stored hub may get later.
        values, bad = (Probabilities if self._type is CDF else self._type.kind).check(block.of(self._values))
        bad |= np.isnan(places) | from_previous(np.equal, places)
        bad[:, self._most :] = True
        if not bad.any():
            yield np.arange(block.count), self._sound(block, ids, places, values)
            return
        faulty, places = np.asarray(bad.any(axis=1)), np.broadcast_to(places, bad.shape)
        if (sound := ~faulty).any():
            yield np.flatnonzero(sound), self._sound(block.only(sound), ids, places[sound], values[sound])
        yield (
            np.flatnonzero(faulty),
            self._faulty(block.only(faulty).index, places[faulty], values[faulty], bad[faulty]),
        )

    @cached_property
    def _ids(self) -> _Places:
        return self._read_ids(self._rows[LEVEL])

    @cached_property
    def _hashes(self) -> NDArray[np.uint32]:
        return self._rows[LEVEL].hash().to_numpy().view(np.uint32)[::2]

    def _shared_ids(self, block: SameSize) -> _Places | None:
        """Ids that serve for every forecast, which spares reading those of each. Samples need only be distinct."""
        if self._type is SAMPLE:
            hashes = np.sort(block.of(self._hashes), axis=1)
            if from_previous(np.equal, hashes).any():
                return None
            return _Places(np.arange(block.size, dtype=float), lambda row: str(len(row)))
        given = self._rows[LEVEL]
        if block.numbers is not None or not given[block.size :].eq_missing(given[: -block.size]).all():
            return None
        ids = self._read_ids(given[: block.size])
        return ids if (np.diff(ids.places) > 0).all() else None

    def _in_order(self, block: SameSize, places: Floats) -> tuple[SameSize, Floats]:
        """Each forecast's rows by their ids. Samples stay as they are, unless that hides a repeated id."""
        odd = from_previous(np.equal, np.sort(places)) if self._type is SAMPLE else from_previous(np.less, places)
        if not odd.any():
            return block, places
        index, unsorted = block.index.copy(), odd.any(axis=1)
        index[unsorted] = np.take_along_axis(index[unsorted], places[unsorted].argsort(axis=1, kind="stable"), axis=1)
        return SameSize(block.count, block.size, index), self._ids.places[index]

    def _sound(self, block: SameSize, ids: _Places, places: Floats, values: Floats) -> pl.DataFrame:
        if self._type is SAMPLE or np.array_equal(places[1:], places[:-1]):
            levels = pl.repeat(ids.spell(places[0]), block.count, eager=True)
        else:
            distinct, which = distinct_rows(pl.DataFrame({LEVELS: places}))
            levels = pl.Series([ids.spell(row) for row in distinct[LEVELS].to_numpy()]).gather(which)
        lists = pl.Series(values.ravel()).reshape(values.shape).arr.to_list()
        table = pl.DataFrame({LINE: self._rows[LINE][block.first], LEVELS: levels, VALUES: lists, FAULT: None})
        if not self._keeps_ids:
            return table
        names = columns.as_labels(self._rows[LEVEL][block.index.ravel()], plain=True)
        if names.has_nulls():
            position = pl.Series(np.tile(np.arange(1, block.size + 1), block.count))
            names = names.zip_with(names.is_not_null(), "#" + position.cast(pl.String))
        return table.with_columns(names.reshape(values.shape).arr.to_list().alias(SAMPLE_IDS))

    def _faulty(self, index: Indices, places: Floats, values: Floats, bad: Bools) -> pl.DataFrame:
        each, at = np.arange(len(index)), bad.argmax(axis=1)
        before = np.maximum(at - 1, 0)
        found = self._rows.select(LINE, LEVEL, VALUE)[index[each, at]].with_columns(
            at=pl.Series(at),
            place=pl.Series(places[each, at]),
            repeated=pl.Series((at > 0) & (places[each, at] == places[each, before])),
            number=pl.Series(values[each, at]),
            last_number=pl.Series(values[each, before]),
            total=pl.Series(values.sum(axis=1, where=np.abs(values) <= LARGEST_VALUE).round(6)),
            id=pl.Series(places[each, at]) if self._type.has_levels else pl.col(LEVEL),
            last_id=pl.Series(places[each, before])
            if self._type.has_levels
            else self._rows[LEVEL][index[each, before]],
        )
        return found.select(LINE, pl.lit(None).alias(LEVELS), pl.lit(None).alias(VALUES), self._cause().alias(FAULT))

    def _cause(self) -> pl.Expr:
        def written(column: str) -> pl.Expr:
            text = pl.col(column).cast(pl.String).str.strip_suffix(".0").fill_null("")
            return text.str.head(40).str.replace_all(r"\p{Cc}", " ")

        noun, number, value = self._type.id_label, pl.col("number"), written("number")
        at = pl.format(f" at {noun} {{}}", written("id")) if noun else pl.lit("")
        needed = "is not a number from 0 to 1" if self._type.has_levels else "is missing, or is no plain short text"
        twice = pl.format(f"the {noun} {{}} is given twice", written("id")) if noun else pl.lit("it is given twice")
        fall = f"the value {{}}{{}} is below the value {{}} at {noun} {{}}"
        return (
            pl.when(pl.col("place").is_nan())
            .then(pl.format(f"the {noun} '{{}}' {needed}", written(LEVEL)))
            .when(~number.is_finite())
            .then(pl.format("the value '{}'{} is not a number", written(VALUE), at))
            .when(number.abs() > LARGEST_VALUE)
            .then(pl.format(f"the value {{}}{{}} is further from 0 than {LARGEST_VALUE:g}", value, at))
            .when("repeated")
            .then(twice)
            .when(pl.col("at") >= self._most)
            .then(pl.lit(f"there are more than {self._most} levels (PANELSCORE_MAX_LEVELS)"))
            .when(~number.is_between(0, 1) & self._type.has_labels)
            .then(pl.format("the value {}{} is not a probability", value, at))
            .when(pl.lit(self._type.kind.rising))
            .then(pl.format(fall, value, at, written("last_number"), written("last_id")))
            .otherwise(pl.format("the probabilities sum to {}, not 1", written("total")))
        )
