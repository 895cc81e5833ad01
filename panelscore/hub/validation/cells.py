"""A submission's rows, ready to be checked, and the checks of its columns."""

import csv
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import reduce

import polars as pl

from panelscore.hub.columns import FILE, LEVEL, LINE, MISSING, OUTPUT_TYPE, VALUE, as_dates, as_text, numbers
from panelscore.hub.formats.documents import spelled
from panelscore.hub.formats.open_tables import OpenTable, read_rows
from panelscore.hub.tasks import Round
from panelscore.hub.validation.breaches import ROWS, Breach, breaches
from panelscore.limits import Limits
from panelscore.tables.text import unreadable
from panelscore.wording import listing, shown

POLARS_TYPES: dict[str, type[pl.DataType]] = {
    "character": pl.String,
    "double": pl.Float64,
    "integer": pl.Int32,
    "logical": pl.Boolean,
    "Date": pl.Date,
}
# Hashes: of a row's task and output type, without derived task ids; and of its row in `Cells.distinct`.
FORECAST, KEY = "_forecast", "_key"
NUMBER = "_number"

_NEEDS = {
    "character": "text",
    "double": "a number",
    "integer": "a whole number, written with no point",
    "logical": "true or false",
    "Date": "a date, written as YYYY-MM-DD",
}


@dataclass(frozen=True)
class Cells:
    """A file's rows. A million samples have few tasks, so only those are turned into text.

    Attributes:
        rows: As they were read, with `FORECAST`, `KEY` and the value as `NUMBER`.
        distinct: The first row of each kind, with ids as text and `ROWS`. Its sample ids are null.
        is_text: Whether it came with no types, as from a CSV file.
    """

    columns: tuple[str, ...]
    rows: pl.DataFrame
    distinct: pl.DataFrame
    is_text: bool


def read_cells(table: OpenTable, round_: Round, limits: Limits) -> Cells:
    rows = read_rows([table], limits).drop(FILE)
    if table.frame is not None:
        rows = rows.with_columns(_as_written(rows[name]) for name in table.columns)
    elif not table.typed:
        rows = _without_blank_lines(rows, table)
    ids = [name for name in table.columns if name != VALUE]
    if not table.typed:
        rows = rows.with_columns(pl.when(~pl.col(name).is_in(MISSING)).then(name).alias(name) for name in table.columns)
    derived = [name for name in ids if name in round_.derived_task_ids]
    level = pl.col(LEVEL) if LEVEL in ids else pl.lit(None)
    if OUTPUT_TYPE in ids and not any(task.outputs["sample"].ids.listed for task in round_.having("sample")):
        level = pl.when(pl.col(OUTPUT_TYPE).cast(pl.String).ne_missing("sample")).then(level)
    own = [name for name in ids if name not in (LEVEL, *derived)]
    rows = rows.with_columns(hashed(*map(pl.col, own)).alias(FORECAST))
    rows = rows.with_columns(hashed(pl.col(FORECAST), level, *map(pl.col, derived)).alias(KEY))
    if VALUE in rows:
        value = rows[VALUE]
        rows = rows.with_columns((value.cast(pl.Float64) if value.dtype.is_float() else numbers(value)).alias(NUMBER))
    kinds = rows.with_row_index("_at").group_by(KEY).agg(pl.col("_at").min(), pl.len().alias(ROWS)).sort("_at")
    distinct = rows[kinds["_at"]].with_columns(kinds[ROWS], level.alias(LEVEL))
    distinct = distinct.with_columns(_as_written(distinct[name]) for name in {*ids, LEVEL})
    return Cells(table.columns, rows, distinct, not table.typed)


def unreadable_cells(cells: Cells, types: Mapping[str, str]) -> Iterator[Breach]:
    """Text must parse as the type that the config gives its column."""
    for name in cells.columns if cells.is_text else ():
        if (kind := types.get(name, "character")) == "character":
            continue
        rows, text = cells.rows if name in (VALUE, LEVEL) else cells.distinct, pl.col(name).str.strip_chars()
        fits = {
            "double": (pl.col(NUMBER) if name == VALUE else text.cast(pl.Float64, strict=False)).is_not_null(),
            "integer": text.str.contains(r"^[+-]?[0-9]+$"),
            "logical": text.str.to_lowercase().is_in(["true", "false", "1", "0"]),
            "Date": as_dates(text).is_not_null() & (text.str.len_bytes() == 10),
        }
        bad, needs = rows.filter(pl.col(name).is_not_null(), ~fits[kind]), _NEEDS[kind]
        yield from breaches("file_read", bad, lambda row: f"the {name} {shown(row[name])} must be {needs}")  # noqa: B023


def wrong_columns(table: OpenTable, round_: Round) -> Iterator[Breach]:
    wanted, header = [*round_.task_ids, OUTPUT_TYPE, LEVEL, VALUE], table.header or table.columns
    causes = [f"there is no column {name}" for name in wanted if name not in header]
    extra = [name for name in header if name not in wanted]
    causes += (f"the column {'with no name' if name[:1] in '_' else shown(name)} is not allowed" for name in extra)
    if causes:
        message = f"{listing(causes)}; the columns must be {listing(wanted, 50)}, in any order"
        yield Breach("colnames", message, None if table.typed else 1)


def wrong_types(cells: Cells, types: Mapping[str, str]) -> Iterator[Breach]:
    """Any width of integer or float will do."""
    for name in () if cells.is_text else cells.columns:
        kind, found = types.get(name, "character"), cells.rows[name].dtype
        fits = {"integer": found.is_integer(), "double": found.is_float() or found.is_decimal()}
        if not fits.get(kind, found == POLARS_TYPES[kind]):
            stored = found.base_type()
            yield Breach("col_types", f"the column {name} is stored as {stored}, and must be {POLARS_TYPES[kind]}")


def hashed(*columns: pl.Expr) -> pl.Expr:
    """One number for each combination. Among a million, two are alike once in 30 million files."""
    return reduce(lambda found, column: found.hash() ^ column.hash(1), columns, pl.lit(0, pl.UInt64))


def _as_written(column: pl.Series) -> pl.Series:
    """As text, in which the number 1 is not 1.0, and midnight is its day."""
    if column.dtype == pl.String:
        return column
    text, distinct = as_text(column)
    if column.dtype.is_float() or column.dtype.is_decimal():
        return text.replace(distinct, pl.Series([spelled(float(each)) for each in distinct], dtype=pl.String))
    return text.str.replace(r" 00:00:00[.0]*(?:\+00:00)?$", "") if column.dtype == pl.Datetime else text


def _without_blank_lines(rows: pl.DataFrame, table: OpenTable) -> pl.DataFrame:
    """Polars fills up a line that is too short, and gives a blank one as a row."""
    doubtful = rows.filter(pl.col(table.columns[-1]).is_null())[LINE]
    if doubtful.is_empty():
        return rows
    lines, width = table.source.decode().split("\n"), len(table.columns)
    if len(lines) > len(rows) + 2:  # a cell holds a line break, so lines are not rows
        return rows.filter(pl.any_horizontal(pl.exclude(LINE).is_not_null()))
    blank = []
    for number in doubtful:
        if not (line := lines[number - table.header_line]):
            blank.append(number)
        elif (found := len(next(csv.reader([line[:100_000]])))) < width:
            raise unreadable(table.name, f"there are {found} cells under {width} headers", number)
    return rows.filter(~pl.col(LINE).is_in(blank))
