"""Excel's .xlsx workbooks."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import repeat
from typing import Any

from panelscore.tables.archive import Unpacker, pack
from panelscore.tables.files import SourceFile
from panelscore.tables.sheets import Allowance, Row, trim
from panelscore.tables.text import unreadable
from panelscore.tables.workbooks.tabs import UNCALCULATED, Merged, Tab, formatted, sheet_name

_FORMULA_TAG = re.compile(rb"<(?:\w+:)?f[\s>/]")
_ESCAPE = re.compile(r"_x(00[01][0-9A-F]|005F|FFF[EF])_")
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=.([A-Z]{1,3})([0-9]{1,7}):[A-Z]{1,3}([0-9]{1,7})")
_STRICT = re.compile(rb"""((?:xmlns(?::\w+)?|Type)=["'])http://purl\.oclc\.org/ooxml/(\w+)/""")
_NEVER_CALCULATED = re.compile(rb"fullCalcOnLoad=.(?:1|true)")

# openpyxl warns of styles and extensions that it would lose on saving, and we never save what we read.
warnings.filterwarnings("ignore", category=UserWarning, module=r"openpyxl\.")


def read_tabs(file: SourceFile, unpacker: Unpacker, allowance: Allowance) -> list[Tab]:
    parts = list(unpacker.unpack(file, lambda path: path.endswith((".xml", ".rels"))))
    if not any(part.name.endswith("workbook.xml") for part in parts):
        raise unreadable(file.name, "this document is not an XLSX workbook; save it as .xlsx or .csv")
    book = _Book(file.name, parts, allowance)
    sheets = book.values.worksheets
    return [Tab(sheet.title, sheet.sheet_state == "visible", partial(book.read, sheet.title)) for sheet in sheets]


class _Book:
    def __init__(self, name: str, parts: list[SourceFile], allowance: Allowance) -> None:
        from openpyxl import load_workbook  # slow to import, and most commands never need it

        self.name, self.allowance = name, allowance
        self.parts = {part.name: _transitional(part.content) for part in parts}
        self.is_uncalculated = any(
            _NEVER_CALCULATED.search(p.content) for p in parts if p.name.endswith("workbook.xml")
        )
        # openpyxl gets a fresh archive of the checked parts, since it would trust the sizes that the original declares.
        checked = pack(map(_with_dimension, self.parts.items()), compress=False)
        self.values = load_workbook(io.BytesIO(checked), read_only=True, data_only=True, keep_links=False)
        self.formulas = None
        if any(_FORMULA_TAG.search(part.content) for part in parts):
            self.formulas = load_workbook(io.BytesIO(checked), read_only=True, keep_links=False)

    def read(self, title: str) -> tuple[Iterator[Row], Iterator[Merged]]:
        from openpyxl.utils import column_index_from_string

        sheet: Any = self.values[title]
        ranges = _MERGED.finditer(self.parts[sheet._worksheet_path])  # openpyxl's streaming reader drops these
        merged = (Merged(int(at[2]), int(at[3]), column_index_from_string(at[1].decode()) - 1) for at in ranges)
        return self._rows(sheet_name(self.name, title), title), merged

    def _rows(self, name: str, title: str) -> Iterator[Row]:
        formula_rows = _cells(self.formulas[title]) if self.formulas else repeat(())
        first_formula, only_zeros = None, True
        for line, (cells, formulas) in enumerate(zip(_cells(self.values[title]), formula_rows, strict=False), 1):
            self.allowance.count_cells(self.name, 1, len(cells))
            # A workbook holds a text once, however many cells show it.
            self.allowance.count_characters(self.name, sum(len(c.value) for c in cells if isinstance(c.value, str)))
            for column, (cell, formula) in enumerate(zip(cells, formulas, strict=False), 1):
                if formula.data_type == "f":
                    if cell.value is None and cell.data_type == "n":
                        raise unreadable(name, UNCALCULATED, line, column)
                    first_formula, only_zeros = first_formula or (line, column), only_zeros and cell.value == 0
            yield Row(line, [_text(cell) for cell in cells])
        # Some libraries save 0 for every formula, and ask the spreadsheet to calculate them on opening.
        if first_formula and only_zeros and self.is_uncalculated:
            raise unreadable(name, UNCALCULATED, *first_formula)


def _transitional(content: bytes) -> bytes:
    """Excel's Strict Open XML has the same cells under other namespaces, which openpyxl does not know."""
    return (
        _STRICT.sub(rb"\1http://schemas.openxmlformats.org/\2/2006/", content) if b"purl.oclc" in content else content
    )


def _with_dimension(part: tuple[str, bytes]) -> SourceFile:
    """Where a sheet declares no range, openpyxl would parse all of it in search of one."""
    name, content = part
    return SourceFile(name, content.replace(b"<sheetData>", b'<dimension ref="A1"/><sheetData>', 1))


def _cells(sheet: Any) -> Iterator[Sequence[Any]]:
    sheet.reset_dimensions()  # some programs declare a smaller range than they fill
    return sheet.iter_rows()


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str):
        return trim(_ESCAPE.sub(lambda found: chr(int(found[1], 16)), value))
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).removesuffix(" 00:00:00")
    return formatted(value, cell.number_format or "")
