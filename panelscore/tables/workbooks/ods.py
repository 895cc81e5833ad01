"""OpenDocument's .ods workbooks, as LibreOffice saves them."""

import io
from collections.abc import Iterator
from functools import partial
from xml.etree.ElementTree import Element

from panelscore.tables.archive import Unpacker
from panelscore.tables.files import SourceFile
from panelscore.tables.sheets import Allowance, Numeric, Percent, Row, stored, trim
from panelscore.tables.text import unreadable
from panelscore.tables.workbooks.tabs import UNCALCULATED, Merged, Tab, sheet_name

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{part}:1.0}}" for part in ("office", "style", "table", "text")
)
_SPACES = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}
_MOST_SPACES = 100


def read_tabs(file: SourceFile, unpacker: Unpacker, allowance: Allowance) -> list[Tab]:
    from defusedxml.ElementTree import iterparse

    parts = {part.name: part.content for part in unpacker.unpack(file, {"mimetype", "content.xml"}.__contains__)}
    if b"opendocument.spreadsheet" not in parts["mimetype"]:
        raise unreadable(file.name, "this document is not a spreadsheet; save it as .xlsx, .ods or .csv")
    tabs, hidden_styles = [], set()
    sheet = _Sheet(file.name, allowance)
    for event, element in iterparse(io.BytesIO(parts["content.xml"]), ("start", "end")):
        if event == "start":
            allowance.count_cells(file.name, 1, 0)  # an element takes as much memory as a row
            if element.tag == f"{_TABLE}table":
                title = element.get(f"{_TABLE}name", "")
                sheet = _Sheet(sheet_name(file.name, title), allowance)
                is_visible = element.get(f"{_TABLE}style-name", "") not in hidden_styles
                tabs.append(Tab(title, is_visible, partial(_Sheet.read, sheet)))
        elif element.tag == f"{_TABLE}table-row":
            sheet.add(element)
            element.clear()
        elif element.tag == f"{_STYLE}style" and any(part.get(f"{_TABLE}display") == "false" for part in element):
            hidden_styles.add(element.get(f"{_STYLE}name"))
    return tabs


class _Sheet:
    """Rows and cells may be written once for a million repeats. Only those that hold something are made."""

    def __init__(self, name: str, allowance: Allowance) -> None:
        self._name, self._allowance = name, allowance
        self._rows: list[Row] = []
        self._merged: list[Merged] = []
        self._line = 1
        self._uncalculated: tuple[int, int] | None = None

    def read(self) -> tuple[list[Row], list[Merged]]:
        if self._uncalculated:
            raise unreadable(self._name, UNCALCULATED, *self._uncalculated)
        return self._rows, self._merged

    def add(self, row: Element) -> None:
        cells: list[str] = []
        column, n_rows = 0, _count(row, "number-rows-repeated")
        for cell in row:
            n_cells = _count(cell, "number-columns-repeated")
            if text := self._text(cell, column) if cell.tag == f"{_TABLE}table-cell" else "":
                self._allowance.count_cells(self._name, 0, n_rows * (column + n_cells - len(cells)) - 1)
                self._allowance.count_characters(self._name, n_rows * n_cells * len(text))
                cells += [""] * (column - len(cells)) + [text] * n_cells
                if (n_merged := _count(cell, "number-rows-spanned")) > 1:
                    self._merged.append(Merged(self._line, self._line + n_merged - 1, column))
            column += n_cells
        if cells:
            self._allowance.count_cells(self._name, n_rows, 0)
            if self._line + n_rows >= 2**31:
                raise ValueError("no sheet has so many rows")
            self._rows += (Row(line, cells.copy()) for line in range(self._line, self._line + n_rows))
        self._line += n_rows

    def _text(self, cell: Element, column: int) -> str:
        shown = trim("\n".join("".join(_pieces(part)) for part in cell.findall(f"{_TEXT}p")))
        kind, value = cell.get(f"{_OFFICE}value-type"), cell.get(f"{_OFFICE}value")
        if cell.get(f"{_TABLE}formula"):
            if shown.startswith(("#", "Err:")) and shown.strip("#"):  # an error, which may be saved as 0
                return shown
            if value is None and kind in (None, "float") and cell.find(f"{_TEXT}p") is None:
                self._uncalculated = self._uncalculated or (self._line, column + 1)
        if kind in ("float", "currency", "percentage") and value is not None:
            number = stored(float(value))
            return (
                Percent(number) if kind == "percentage" else Numeric(shown) if shown.lstrip("0") == number else number
            )
        if kind == "date":
            return cell.get(f"{_OFFICE}date-value", shown).replace("T", " ").removesuffix(" 00:00:00")
        return shown or trim(cell.get(f"{_OFFICE}string-value") or cell.get(f"{_OFFICE}{kind}-value", ""))


def _count(element: Element, attribute: str) -> int:
    return max(int(element.get(_TABLE + attribute, 1)), 1)


def _pieces(element: Element) -> Iterator[str]:
    yield _SPACES.get(element.tag, "") * min(int(element.get(f"{_TEXT}c", 1)), _MOST_SPACES) + (element.text or "")
    for child in element:
        if child.tag != f"{_OFFICE}annotation":
            yield from _pieces(child)
        yield child.tail or ""
