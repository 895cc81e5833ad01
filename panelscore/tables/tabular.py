"""What makes a result a set of named tables: as frames, as files, in a terminal and in a notebook."""

import fnmatch
import html
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from panelscore.errors import InvalidInputError
from panelscore.tables.aligned import cell_text, printable, table
from panelscore.tables.writer import Table, Value

if TYPE_CHECKING:
    import polars as pl

TableMakers = Mapping[str, Callable[[], Table]]

_FIRST_ROWS, _LAST_ROWS, _SHOWN_WARNINGS = 20, 10, 5


class Tabular:
    """A model that has tables. It says which in `table_makers`, and the rest follows.

    It goes first among the bases, or the model's own `repr` would win.
    """

    def table_makers(self) -> TableMakers:
        """What makes each table, by name. The first is the main one."""
        raise NotImplementedError

    @property
    def table_names(self) -> list[str]:
        """The names that `table` takes."""
        return list(self.table_makers())

    def table(self, name: str | None = None) -> "pl.DataFrame":
        """One table as a Polars frame, by default the main one. For pandas, call its `to_pandas`."""
        import polars as pl

        _, header, rows = self.plain_table(name)
        columns = list(zip(*rows, strict=True)) or [()] * len(header)
        return pl.DataFrame([_series(*pair) for pair in zip(header, columns, strict=True)])

    def plain_table(self, name: str | None = None) -> Table:
        """The same as a header and rows, for writing to a file."""
        makers = self.table_makers()
        if name is not None and name not in makers:
            raise InvalidInputError(f"There is no table {name!r}. This result has {', '.join(makers)}.")
        return makers[name or next(iter(makers))]()

    def _printed(self) -> Iterable[Table]:
        """What a terminal and a notebook show."""
        return [self.plain_table()]

    def _part(self, name: str, *patterns: str, heaviest_first: bool = False) -> Table:
        """A table with only the columns that match, in the patterns' order."""
        _, header, rows = self.plain_table(name)
        kept = list(dict.fromkeys(header.index(column) for each in patterns for column in fnmatch.filter(header, each)))
        if heaviest_first:
            rows = sorted(rows, key=lambda row: -float(row[header.index("weight")] or 0))
        return Table(name, [header[at] for at in kept], ([row[at] for at in kept] for row in rows))

    def _sections(self) -> Iterator[Table | str]:
        """The two ends of each printed table, with notes."""
        for name, header, all_rows in self._printed():
            rows = list(all_rows)
            if (hidden := len(rows) - _FIRST_ROWS - _LAST_ROWS) > 1:
                rows[_FIRST_ROWS:-_LAST_ROWS] = [[f"({hidden:,} more)", *[None] * (len(header) - 1)]]
            yield Table(name, header, rows) if rows else f"There are no {name}."
        notices = getattr(self, "warnings", [])
        yield from (f"Warning: {notice.message}" for notice in notices[:_SHOWN_WARNINGS])
        if len(notices) > _SHOWN_WARNINGS:
            yield f"All {len(notices):,} warnings are in .warnings."
        yield f".table(name) gives these in full: {', '.join(self.table_names)}."

    def __str__(self) -> str:
        parts = (
            f"\n{table(part.header, part.rows)}\n" if isinstance(part, Table) else textwrap.fill(printable(part), 100)
            for part in self._sections()
        )
        return "\n".join(parts).replace("\n\n\n", "\n\n").lstrip("\n")

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return "".join(map(_html, self._sections()))


def _series(name: str, values: Sequence[Value]) -> "pl.Series":
    """A column has one type: text if any cell is text, and floats if it has nothing at all."""
    import polars as pl

    given = [value for value in values if value is not None]
    if any(isinstance(value, str) for value in given):
        return pl.Series(name, [None if value is None else str(value) for value in values], pl.String)
    if not given or any(isinstance(value, float) for value in given):
        return pl.Series(name, [None if value is None else float(value) for value in values], pl.Float64)
    return pl.Series(name, values)


def _html(part: Table | str) -> str:
    if isinstance(part, str):
        return f"<p><small>{html.escape(part)}</small></p>"
    lines = _html_row("th", part.header) + "".join(_html_row("td", row) for row in part.rows)
    return f'<div style="overflow-x: auto"><table>{lines}</table></div>'


def _html_row(tag: str, values: Sequence[Value]) -> str:
    return "<tr>" + "".join(f"<{tag}>{html.escape(cell_text(value))}</{tag}>" for value in values) + "</tr>"
