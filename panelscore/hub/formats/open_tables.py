"""CSV, Parquet, Arrow and data frames as tables. Many small files are parsed in one call, which is much quicker."""

import csv
import io
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, NoReturn

import numpy as np
import polars as pl

from panelscore.errors import TooLargeError
from panelscore.hub.columns import FILE, LINE, VALUE, is_task_id_name
from panelscore.limits import MIB, Limits
from panelscore.tables import arrow_size, parquet_size
from panelscore.tables.files import SourceFile
from panelscore.tables.frames import frame_columns
from panelscore.tables.parquet_size import BYTES_PER_CELL, Measures
from panelscore.tables.text import unreadable, utf8
from panelscore.wording import shown

MOST_COLUMNS = 50

_POLARS_ERRORS = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError)
_LONGEST_HEADER = 20_000
# Smaller CSV files cannot take much memory, so their lines are not counted.
_COUNT_LINES_FROM = MIB
_LEADING_BLANKS = re.compile(rb"(?:[ ,\t]*\n)*+")


class TypedFormat(NamedTuple):
    """A format of files whose columns have types."""

    name: str
    measure: Callable[[bytes], Measures]
    scan: Callable[[list[bytes]], pl.LazyFrame]

    def refuse(self, file_name: str) -> NoReturn:
        raise unreadable(file_name, f"the {self.name} file is damaged, cut off or encrypted") from None


_TYPED_FORMATS = {
    parquet_size.MAGIC: TypedFormat("Parquet", parquet_size.measure, pl.scan_parquet),
    arrow_size.MAGIC: TypedFormat("Arrow", arrow_size.measure, pl.scan_ipc),
}


@dataclass(frozen=True)
class OpenTable:
    """A file whose columns are known. It holds UTF-8 CSV that starts with its header, a `typed` format, or a `frame`.

    A typed file has a `schema` and `n_rows`. `lines` are the places of a frame's rows, if it came from another table.
    A CSV file's `header` is as it was written, with any spaces.
    """

    name: str
    columns: tuple[str, ...]
    size: int
    source: bytes = field(repr=False)
    header_line: int = 1
    typed: TypedFormat | None = None
    schema: tuple[tuple[str, pl.DataType], ...] | None = None
    n_rows: int = 0
    frame: pl.DataFrame | None = field(default=None, repr=False)
    lines: pl.Series | None = field(default=None, repr=False)
    header: tuple[str, ...] = ()

    @property
    def layout(self) -> object:
        """Files with the same layout can be read together."""
        return self.columns, self.typed, self.schema

    def renamed(self, renames: Mapping[str, str], keeping: str | None = None) -> "OpenTable":
        """One set of `renames` serves forecasts and truth, so the column `keeping` is renamed only for another."""
        given = {old: new for old, new in renames.items() if old in self.columns}
        if keeping in given and keeping not in given.values():
            del given[str(keeping)]
        if not given:
            return self
        # A column that gives up its name is left out.
        names = [given.get(name) or ("" if name in given.values() else name) for name in self.columns]
        names = ["" if name.startswith("_unnamed") else name for name in names]
        return replace(self, columns=_column_names(self.name, names, self.header_line or None))

    def require(self, *names: str) -> None:
        if missing := [name for name in names if name not in self.columns]:
            self.refuse_columns(f"there is no column {', '.join(missing)}")

    def require_task_ids(self, names: Sequence[str]) -> None:
        for name in names:
            if not is_task_id_name(name):
                self.refuse_columns(f"{shown(name)} cannot be a task id, whose name has letters, digits, spaces, . - _")

    def refuse_columns(self, cause: str) -> NoReturn:
        found = ", ".join(shown(name) for name in self.columns if not name.startswith("_unnamed"))
        raise unreadable(self.name, f"{cause}; the columns are {found}", self.header_line or None)


def open_table(file: SourceFile, limits: Limits, known: dict[bytes, OpenTable] | None = None) -> OpenTable:
    """`known` gathers the schemas that have been met, so that each is worked out only once."""
    known = {} if known is None else known
    typed = next((each for magic, each in _TYPED_FORMATS.items() if file.content.startswith(magic)), None)
    return _open_typed(file, typed, limits, known) if typed else _open_csv(file, limits)


def frame_table(name: str, frame: Any) -> OpenTable:
    """A Polars or pandas frame. Whole numbers that pandas holds as floats, because one is missing, are whole again."""
    found = frame_columns(frame)
    header = _column_names(name, [column.name for column in found], None)
    table = pl.DataFrame([_whole_if_it_is(column).alias(title) for column, title in zip(found, header, strict=True)])
    _check_types(name, table.schema)
    return OpenTable(name, header, 0, b"", 0, frame=table)


def _whole_if_it_is(column: pl.Series) -> pl.Series:
    is_whole = column.dtype.is_float() and ((column == column.round()) & (column.abs() < 2**53)).all()
    return column.cast(pl.Int64) if is_whole else column


def read_rows(tables: Sequence[OpenTable], limits: Limits) -> pl.DataFrame:
    """The rows of tables that have the same layout, with `FILE` and `LINE`.

    CSV gives text, and a row of nulls for a blank line. Other files and frames keep their types.
    """
    if (frame := tables[0].frame) is not None:
        frame = frame.rename(dict(zip(frame.columns, tables[0].columns, strict=True)))
        lines = pl.int_range(1, len(frame) + 1, dtype=pl.UInt32) if tables[0].lines is None else tables[0].lines
        return frame.with_columns(pl.lit(0, pl.UInt32).alias(FILE), lines.alias(LINE))
    if typed := tables[0].typed:
        return _typed_rows(tables, typed, limits)
    rows = _parse_together(tables) if len(tables) > 1 and all(map(_has_plain_header, tables)) else None
    if rows is None:
        rows = pl.concat(_rows(table).with_columns(pl.lit(n, pl.UInt32).alias(FILE)) for n, table in enumerate(tables))
    return rows


def read_text(table: OpenTable, limits: Limits) -> pl.DataFrame:
    """One table's rows as text, without the blank ones."""
    return without_blank_rows(read_rows([table], limits).cast(dict.fromkeys(table.columns, pl.String)))


def without_blank_rows(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.filter(pl.any_horizontal(pl.exclude(FILE, LINE).cast(pl.String).str.strip_chars() != ""))


def check_size(name: str, size: int, limits: Limits) -> None:
    if size > limits.max_hub_unpacked_bytes:
        what = f"Reading {name} would take {size:,} bytes"
        raise TooLargeError(what, "max_hub_unpacked_bytes", limits.max_hub_unpacked_bytes)


def _column_names(name: str, header: Sequence[str], line: int | None) -> tuple[str, ...]:
    """R and pandas write their row numbers under an empty header. Such a column gets a name that no task id has."""
    if len(header) > MOST_COLUMNS:
        raise unreadable(name, f"there are {len(header):,} columns; a hub file has at most {MOST_COLUMNS}", line)
    names = [cell.strip() for cell in header]
    for index, cell in enumerate(names):
        if cell == "__index_level_0__" or not cell:
            names[index] = f"_unnamed_{index}"
        elif cell in names[:index]:
            raise unreadable(name, f"there are two columns {shown(cell)}", line, index + 1)
        elif cell.startswith(("_", "^")) or cell == "*":  # ours, or a pattern to Polars
            raise unreadable(name, f"a column cannot be called {shown(cell)}", line, index + 1)
    return tuple(names)


def _open_csv(file: SourceFile, limits: Limits) -> OpenTable:
    content = utf8(file)[0]
    blanks = _LEADING_BLANKS.match(content)
    start = blanks.end() if blanks else 0
    line, content = content.count(b"\n", 0, start) + 1, content[start:]
    first = content[:_LONGEST_HEADER].partition(b"\n")[0].decode(errors="replace")
    if not first.strip():
        raise unreadable(file.name, "the file is empty")
    header = next(csv.reader([first]))
    if len(header) == 1 and (other := re.search(r"[;\t|]", first)):
        cause = f"the cells are separated by {shown(other[0])}; hubverse files use commas, and a point in numbers"
        raise unreadable(file.name, cause, line)
    columns = _column_names(file.name, header, line)
    if len(content) >= min(_COUNT_LINES_FROM, limits.max_hub_unpacked_bytes // (MOST_COLUMNS * BYTES_PER_CELL)):
        check_size(file.name, content.count(b"\n") * len(columns) * BYTES_PER_CELL, limits)
    if content.startswith(b"x"):  # Polars would take some such starts for zlib data, and inflate it without limit
        content = b"X" + content[1:]
    return OpenTable(file.name, columns, len(content), content, line, header=tuple(header))


def _open_typed(file: SourceFile, typed: TypedFormat, limits: Limits, known: dict[bytes, OpenTable]) -> OpenTable:
    try:
        rows, size, schema_bytes = typed.measure(file.content)
    except ValueError:
        typed.refuse(file.name)
    check_size(file.name, size, limits)
    if (like := known.get(schema_bytes)) is None:
        try:
            schema = typed.scan([file.content]).collect_schema()
        except _POLARS_ERRORS:
            typed.refuse(file.name)
        _check_types(file.name, schema)
        columns = _column_names(file.name, list(schema), None)
        like = known[schema_bytes] = OpenTable("", columns, 0, b"", 0, typed, tuple(schema.items()))
    return OpenTable(file.name, like.columns, size, file.content, 0, typed, like.schema, rows)


def _check_types(name: str, schema: pl.Schema) -> None:
    for column, kind in schema.items():
        if kind.is_nested() or isinstance(kind, pl.Binary | pl.Duration | pl.Object):
            raise unreadable(name, f"the column {shown(column)} holds {kind}, not text, numbers or dates")


def _typed_rows(tables: Sequence[OpenTable], typed: TypedFormat, limits: Limits) -> pl.DataFrame:
    name, counts = tables[0].name, np.array([table.n_rows for table in tables])
    try:
        rows = typed.scan([table.source for table in tables]).collect().rechunk()
        rows.columns = list(tables[0].columns)
        # A date beyond the calendar would fail only later, when it is turned into text.
        moments = pl.selectors.temporal()
        rows.select(moments.min().cast(pl.String), moments.max().cast(pl.String).name.prefix("_"))
    except _POLARS_ERRORS:
        typed.refuse(name)
    if len(rows) != counts.sum():
        typed.refuse(name)
    # Cells that share one long dictionary entry are small only until they are compared or copied.
    lengths = [
        pl.selectors.string().str.len_bytes(),
        (pl.selectors.categorical() | pl.selectors.enum()).cat.len_bytes(),
    ]
    text = rows.select(length.mean() for length in lengths)
    check_size(name, round(sum((column.item() or 0) * rows[column.name].count() for column in text)), limits)
    file = np.arange(len(tables), dtype=np.uint32).repeat(counts)
    line = np.concatenate([np.arange(1, count + 1, dtype=np.uint32) for count in counts])
    return rows.hstack([pl.Series(FILE, file), pl.Series(LINE, line)])


def _parse(sources: list[bytes], columns: Sequence[str]) -> pl.DataFrame:
    return pl.scan_csv(sources, has_header=False, schema=dict.fromkeys(columns, pl.String)).collect()


def _parse_together(tables: Sequence[OpenTable]) -> pl.DataFrame | None:
    """The headers are read as rows, and show where each file starts. None if they do not, or if a file is faulty."""
    try:
        rows = _parse([table.source for table in tables], tables[0].columns)
    except _POLARS_ERRORS:
        return None
    is_header = (rows[VALUE] == VALUE).fill_null(False)
    starts = is_header.arg_true()
    if len(starts) != len(tables):
        return None
    file = is_header.cum_sum() - 1
    line = pl.int_range(1, len(rows) + 1, dtype=pl.UInt32, eager=True) - starts.gather(file)
    return rows.with_columns(file.alias(FILE), line.alias(LINE)).filter(~is_header)


def _has_plain_header(table: OpenTable) -> bool:
    """Each header must be found among the rows, or a header repeated in another file could stand in for it."""
    cells = table.source[:_LONGEST_HEADER].partition(b"\n")[0].split(b",")
    marked = len(cells) == len(table.columns) and cells[table.columns.index(VALUE)] in (b"value", b'"value"')
    return marked and table.header_line == 1


def _rows(table: OpenTable) -> pl.DataFrame:
    try:
        return _parse([table.source], table.columns).with_row_index(LINE, offset=table.header_line).slice(1)
    except _POLARS_ERRORS:
        _refuse_csv(table.name, table.source.decode(), len(table.columns), table.header_line)


def _refuse_csv(name: str, text: str, width: int, first_line: int) -> NoReturn:
    """Polars does not say on which line it stopped."""
    for number, line in enumerate(io.StringIO(text), first_line):
        try:
            cells = next(csv.reader([line], strict=True), [])
        except csv.Error:
            cells = None
        if cells is None or line.count('"') % 2:
            raise unreadable(name, "a quotation mark is not closed, or stands inside a cell", number)
        if len(cells) > width:
            raise unreadable(name, f"there are {len(cells)} cells under {width} headers", number)
    raise unreadable(name, "this is not a well-formed CSV file")
