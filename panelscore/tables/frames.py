"""pandas and Polars frames as columns. Neither pandas nor pyarrow is imported."""

from collections.abc import Iterator
from itertools import chain, islice
from typing import TYPE_CHECKING, Any

from panelscore.tables.sheets import HEAD_ROWS, Allowance, Band, Numeric, Sheet, band_rows, stored, trim
from panelscore.tables.text import unreadable

if TYPE_CHECKING:
    import polars as pl


def is_frame(source: object) -> bool:
    """Whether this is a pandas frame or series, or a Polars frame, lazy or not."""
    classes = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(source).__mro__}
    frames = {("pandas", "DataFrame"), ("pandas", "Series"), ("polars", "DataFrame"), ("polars", "LazyFrame")}
    return not classes.isdisjoint(frames)


def frame_columns(frame: Any, *, keep_row_numbers: bool = False) -> "list[pl.Series]":
    """The columns of a frame, named by text. Names may repeat, as pandas lets them.

    Numbers keep every bit, NaN is null, categories are their values, and a column of mixed types is text. A pandas
    index comes first, under its name or an empty one. An index of whole numbers that has no name only counts rows,
    and is left out unless `keep_row_numbers` is set.
    """
    import polars as pl

    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return [_plain(column) for column in frame.lazy().collect().get_columns()]
    if frame.ndim == 1:
        frame = frame.to_frame()
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    named = [(level.name, level) for level in levels if keep_row_numbers or level.name or level.dtype.kind not in "iu"]
    named += [(label, frame.iloc[:, position]) for position, label in enumerate(frame.columns)]
    return [_plain(_from_pandas(values).alias(_title(label))) for label, values in named]


def frame_sheet(name: str, frame: Any, allowance: Allowance) -> Sheet:
    """A frame as a sheet whose first line is the header. An index is a column, unless it just counts from 0."""
    index = getattr(frame, "index", None)
    columns = frame_columns(frame, keep_row_numbers=index is not None and list(index) != list(range(len(index))))
    if not columns:
        raise unreadable(name, "the frame is empty")
    width, height = len(columns), len(columns[0])
    allowance.count_cells(name, height, width * height)

    def bands() -> Iterator[Band]:
        yield Band([1], [width], [column.name for column in columns])
        for start in range(0, height, band_rows(width)):
            parts = [_cells(column.slice(start, band_rows(width))) for column in columns]
            lines = range(start + 2, start + 2 + len(parts[0]))
            yield Band(lines, [width] * len(lines), list(chain.from_iterable(zip(*parts, strict=True))))

    sheet = Sheet(name, bands, [], _clean, title=name, width=width)
    return sheet._replace(head=list(islice(sheet.rows(), HEAD_ROWS)))


def _cells(column: "pl.Series") -> list[str]:
    import polars as pl

    if column.dtype == pl.Float32 or column.dtype.is_decimal():  # by its digits, so that a level of 0.05 stays that
        column = column.cast(pl.String).cast(pl.Float64)
    make = stored if column.dtype.is_numeric() else str if column.dtype == pl.String else _text
    return ["" if value is None else make(value) for value in column.to_list()]


def _text(value: object) -> str:
    return str(value).removesuffix(" 00:00:00")


def _clean(cell: str) -> str:
    return cell if isinstance(cell, Numeric) else trim(cell)


def _title(label: object) -> str:
    """A header of several rows, as `pivot` makes, is joined by spaces."""
    if isinstance(label, tuple):
        return " ".join(filter(None, map(_title, label)))
    return "" if label is None else str(label)


def _from_pandas(values: Any) -> "pl.Series":
    import numpy as np
    import polars as pl

    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "biufM":
        array = values.to_numpy()
        return pl.Series(array.astype("datetime64[us]") if array.dtype.kind == "M" else array)
    cells = [None if is_blank else cell for cell, is_blank in zip(values.tolist(), values.isna(), strict=True)]
    kinds = set(map(type, cells)) - {type(None)}
    if kinds and all(issubclass(kind, int | np.integer | float | np.floating) and kind is not bool for kind in kinds):
        is_whole = all(issubclass(kind, int | np.integer) for kind in kinds)
        return pl.Series(cells, dtype=pl.Int128 if is_whole else pl.Float64, strict=False)
    return pl.Series(cells if kinds == {str} else [None if c is None else str(c) for c in cells], dtype=pl.String)


def _plain(column: "pl.Series") -> "pl.Series":
    import polars as pl

    if column.dtype in (pl.Categorical, pl.Enum, pl.Null):
        return column.cast(pl.String)
    return column.fill_nan(None) if column.dtype.is_float() else column
