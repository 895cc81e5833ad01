"""The sheets of an XLSX workbook."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import Any

from app.errors import LimitError, PanelscoreError
from app.formats.archive import Unpacker, pack
from app.formats.study.cells.sheets import HEAD_ROWS, Row, Sheet, Stored, trim
from app.formats.study.draft import Draft, some
from app.formats.text import printable, unreadable
from app.schemas.base import number
from app.schemas.files import SourceFile

_FORMULA_TAG = re.compile(rb"<(?:\w+:)?f[\s>/]")
_ESCAPE = re.compile(r"_x(00[01][0-9A-F]|005F|FFF[EF])_")
# Rows are padded to their last cell, so a small file can stand for a vast sheet.
_CELLS_PER_QUANTILE = 5

# openpyxl warns of styles and extensions that it would lose on saving, and we never save what we read.
warnings.filterwarnings("ignore", category=UserWarning, module=r"openpyxl\.")


def is_workbook(paths: Sequence[str]) -> bool:
    """Whether a zip archive with these paths is an Office or OpenDocument file rather than a folder of files."""
    return "[Content_Types].xml" in paths or "mimetype" in paths


def read_sheets(draft: Draft, file: SourceFile, unpacker: Unpacker) -> list[Sheet]:
    """The sheets that the option `sheets` names, or else the visible ones. Formulas give their saved values."""
    parts = list(unpacker.unpack(file, lambda path: path.endswith((".xml", ".rels"))))
    if not any(part.name.endswith("workbook.xml") for part in parts):
        raise unreadable(file.name, "this document is not an XLSX workbook; save it as .xlsx or .csv")
    try:
        return _Reader(draft, file.name, parts).sheets()
    except PanelscoreError:
        raise
    except Exception:  # openpyxl has no error class of its own for damage: it raises whatever its parsing runs into
        raise unreadable(file.name, "the workbook is damaged; open it in a spreadsheet and save it again") from None


class _Reader:
    def __init__(self, draft: Draft, name: str, parts: list[SourceFile]) -> None:
        from openpyxl import load_workbook  # slow to import, and most commands never need it

        self.draft, self.name = draft, name
        self.n_cells = 0
        # openpyxl gets a fresh archive of the checked parts, since it would trust the sizes that the original declares.
        checked = pack({part.name: part for part in parts}.values(), compress=False)
        self.values = load_workbook(io.BytesIO(checked), read_only=True, data_only=True, keep_links=False)
        self.formulas = None
        if any(_FORMULA_TAG.search(part.content) for part in parts):
            self.formulas = load_workbook(io.BytesIO(checked), read_only=True, keep_links=False)

    def sheets(self) -> list[Sheet]:
        sheets = []
        for title in self._titles():
            name = f"{self.name} [{printable(title)}]"
            if rows := list(self._rows(name, title)):
                sheets.append(Sheet(name, rows.__iter__, rows[:HEAD_ROWS]))
        return sheets

    def _titles(self) -> list[str]:
        titles = {sheet.title.casefold(): sheet.title for sheet in self.values.worksheets}
        wanted = dict.fromkeys(title.casefold() for title in self.draft.options.sheets)
        if absent := [title for title in wanted if title not in titles]:
            raise unreadable(
                self.name, f"there is no sheet {some(absent)}; the sheets are {some(list(titles.values()))}"
            )
        if wanted:
            return [titles[title] for title in wanted]
        hidden = [sheet.title for sheet in self.values.worksheets if sheet.sheet_state != "visible"]
        if hidden:
            self.draft.warn("unread_sheets", f"{self.name}: hidden sheets are not read: {some(hidden)}.")
        return [title for title in titles.values() if title not in hidden]

    def _rows(self, name: str, title: str) -> Iterator[Row]:
        formula_rows = _cells(self.formulas[title]) if self.formulas else repeat(())
        limit = self.draft.config.max_quantiles
        for line, (cells, formulas) in enumerate(zip(_cells(self.values[title]), formula_rows, strict=False), 1):
            self.n_cells += len(cells) + 1
            if self.n_cells > _CELLS_PER_QUANTILE * limit:
                what = (
                    f"{self.name} spans more than {_CELLS_PER_QUANTILE} cells for each quantile that a panel may have"
                )
                raise LimitError(what, "max_quantiles", limit, "Delete the unused rows and columns.")
            for column, (cell, formula) in enumerate(zip(cells, formulas, strict=False), 1):
                if formula.data_type == "f" and cell.value is None and cell.data_type == "n":
                    cause = "the formula has no saved value; open the workbook in a spreadsheet and save it again"
                    raise unreadable(name, cause, line, column)
            if any(texts := [_text(cell) for cell in cells]):
                yield Row(line, texts)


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
    pattern = cell.number_format or ""
    text = str(value) if isinstance(value, int) else number(value)
    if text.isdigit() and set(pattern) == {"0"}:
        text = text.zfill(len(pattern))
    return Stored(text, float(value), is_percent="%" in re.sub(r'"[^"]*"|\\.', "", pattern))
