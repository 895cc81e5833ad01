"""What every layout of a table has to say about a sheet."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

from panelscore.studies.formats.spreadsheets.columns import Headers, Kind, Meaning, is_unnamed, means_realization
from panelscore.studies.models.imports import ImportOptions
from panelscore.tables.numbers import is_number
from panelscore.tables.sheets import Row, Sheet

if TYPE_CHECKING:
    from panelscore.studies.formats.spreadsheets.table import Table


@dataclass
class Layout:
    """Where a sheet has what. A subclass finds its layout in a sheet, and adds such tables to the draft."""

    kind: Kind
    sheet: Sheet
    header: Row
    fields: dict[str, int]
    """The column of each known field, counted from 0."""
    values: list[int] = field(default_factory=list)
    """The columns that hold answers."""
    more_headers: list[Row] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    """What the header calls the levels of an answer. There are none if a column gives each row's level."""

    @classmethod
    def find(cls, sheet: Sheet, headers: Headers, options: ImportOptions) -> Self | None:
        raise NotImplementedError

    @staticmethod
    def read(tables: "Sequence[Table[Any]]") -> None:
        raise NotImplementedError

    def count_answers(self, table: "Table[Any]") -> int:
        """How many answers the table's rows hold."""
        return int(table.has_values(self.values).sum()) if self.values else 0

    def item_names(self, table: "Table[Any]") -> set[str]:
        """All that the table calls an item."""
        return set(table.column("item").words[1:])

    @property
    def lines(self) -> list[int]:
        return sorted(row.line for row in (self.header, *self.more_headers))


def find_header(sheet: Sheet, headers: Headers, *kinds: Kind) -> tuple[Row, Meaning] | None:
    """The first row that is a header of one of these kinds, if need be with row names for the ids that it lacks."""
    for index, row in enumerate(sheet.head):
        for row_names in (None, *_row_names(row, sheet.head[index + 1 :])):
            meaning = headers.meaning(row, row_names)
            if meaning and meaning.kind in kinds and (not row_names or _fits(meaning, row_names, headers, sheet, row)):
                return row, meaning
            if meaning and not row_names:
                break
    return None


def _row_names(row: Row, body: list[Row]) -> tuple[str, ...]:
    """R and pandas write row names in a first column that has no header."""
    is_blank = is_unnamed(row.cell(0)) or row.cell(0) in ("X", "index", "rowname", "rn")
    return ("item", "expert") if is_blank and body and body[0].cell(0) else ()


def _fits(meaning: Meaning, row_names: str, headers: Headers, sheet: Sheet, header: Row) -> bool:
    """Row names may just number the rows. Then they are ids only if no other column could be."""
    body = [row for row in sheet.head if row.line > header.line and row.cell(0)]
    names, titles = [row.cell(0) for row in body], headers.titles(header)
    if meaning.fields.get(row_names) != 0 or any(headers.meaning(row) for row in body[:1]):
        return False
    if meaning.kind == "answers" and len(names) == len(set(names)) > 1 and "expert" in meaning.fields:
        other = meaning.fields["item" if row_names == "expert" else "expert"]
        if len({row.cell(other) for row in body}) > 1:  # each row would have an expert or an item of its own
            return False
    if not all(map(is_number, names)):
        return True
    others = titles.keys() - {*meaning.fields.values(), *meaning.quantiles}
    return not others and (meaning.kind == "answers" or any(map(means_realization, titles.values())))
