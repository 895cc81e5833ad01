"""Excel's old .xls workbooks."""

import io
from collections.abc import Iterator
from functools import partial
from typing import Any

from panelscore.tables.archive import Unpacker
from panelscore.tables.files import SourceFile
from panelscore.tables.sheets import Allowance, Row, trim
from panelscore.tables.text import unreadable
from panelscore.tables.workbooks.tabs import UNCALCULATED, Merged, Tab, formatted, sheet_name

# The record that names xlwt's default author. It saves an empty text as the result of every formula.
_BY_XLWT = b"\x5c\x00\x70\x00None    "
_TEXT = 1  # xlrd.XL_CELL_TEXT


def read_tabs(file: SourceFile, unpacker: Unpacker, allowance: Allowance) -> list[Tab]:
    import xlrd

    _check_chains(xlrd.compdoc.CompDoc(file.content, logfile=io.StringIO()).SSAT)
    book = xlrd.open_workbook(
        file_contents=file.content, logfile=io.StringIO(), formatting_info=True, on_demand=True, ragged_rows=True
    )
    # Only a loaded sheet says whether it is visible, and a hidden one should cost nothing.
    sheets = enumerate(zip(book.sheet_names(), book._sheet_visibility, strict=False))
    read = partial(_read, file.name, book, allowance, is_uncalculated=_BY_XLWT in file.content)
    return [Tab(title, not hidden, partial(read, at)) for at, (title, hidden) in sheets]


def _check_chains(following: list[int]) -> None:
    """xlrd would follow a circle of short sectors for ever."""
    walks: dict[int, int] = {}
    for start in range(len(following)):
        sector = start
        while 0 <= sector < len(following) and sector not in walks:
            walks[sector], sector = start, following[sector]
        if walks.get(sector) == start:
            raise ValueError("the sectors form a circle")


def _read(
    name: str, book: Any, allowance: Allowance, index: int, *, is_uncalculated: bool
) -> tuple[Iterator[Row], list[Merged]]:
    sheet = book.sheet_by_index(index)
    book.unload_sheet(index)
    allowance.count_cells(name, sheet.nrows, sum(map(sheet.row_len, range(sheet.nrows))))

    def rows() -> Iterator[Row]:
        for line, cells in enumerate(sheet.get_rows(), 1):
            allowance.count_characters(name, sum(len(cell.value) for cell in cells if isinstance(cell.value, str)))
            for column, cell in enumerate(cells, 1) if is_uncalculated else ():
                if cell.ctype == _TEXT and not cell.value:
                    raise unreadable(sheet_name(name, sheet.name), UNCALCULATED, line, column)
            yield Row(line, [_text(book, cell) for cell in cells])

    return rows(), [Merged(first + 1, last, column) for first, last, column, _ in sheet.merged_cells]


def _text(book: Any, cell: Any) -> str:
    import xlrd

    match cell.ctype:
        case xlrd.XL_CELL_NUMBER:
            return formatted(cell.value, book.format_map[book.xf_list[cell.xf_index].format_key].format_str or "")
        case xlrd.XL_CELL_DATE:
            return str(xlrd.xldate_as_datetime(cell.value, book.datemode)).removesuffix(" 00:00:00")
        case xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        case xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
    return trim(cell.value)
