"""Small helpers on tables."""

import polars as pl

from panelscore.hub.formats.grouping import distinct_rows
from panelscore.scoring.arrays import Ints

_NUMBER = "_number"


def in_order(table: pl.DataFrame) -> pl.DataFrame:
    """Sorted by each column of text in turn, numbers first and by size."""
    keys = [key for name in table.columns for key in (pl.col(name).cast(pl.Float64, strict=False), pl.col(name))]
    return table.sort(keys, nulls_last=True)


def distinct_in_order(table: pl.DataFrame) -> tuple[pl.DataFrame, Ints]:
    """The distinct rows `in_order`, and which of them each row is."""
    distinct, which = distinct_rows(table)
    ordered = in_order(distinct)
    return ordered, row_numbers(distinct, ordered)[which]


def finite_or_null(table: pl.DataFrame) -> pl.DataFrame:
    return table.with_columns(pl.when(pl.selectors.float().is_finite()).then(pl.selectors.float()))


def row_numbers(rows: pl.DataFrame, table: pl.DataFrame) -> Ints:
    """For each row, the number of the row of `table` that it agrees with in all that table's columns; -1 for none."""
    numbered = table.with_row_index(_NUMBER)
    found = rows.select(table.columns).join(numbered, table.columns, "left", nulls_equal=True, maintain_order="left")
    return found[_NUMBER].cast(pl.Int64).fill_null(-1).to_numpy()
