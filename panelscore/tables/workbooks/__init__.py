"""The sheets of a workbook: .xlsx, .xls or .ods. Formulas give their saved values.

python-calamine reads all three, but it hides error cells and number formats: #DIV/0! would pass as no answer, and
nothing would tell a number shown as 12% from any other. So each format has a reader of its own.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Literal

from panelscore.errors import PanelscoreError
from panelscore.tables.archive import Unpacker, is_zip
from panelscore.tables.files import SourceFile
from panelscore.tables.sheets import Allowance, Row, Sheet, sheet_of_rows
from panelscore.tables.text import OLE_START, storable, unreadable
from panelscore.tables.workbooks import ods, xls, xlsx
from panelscore.tables.workbooks.tabs import Merged, Tab, sheet_name
from panelscore.wording import quoted

WorkbookFormat = Literal["xlsx", "xls", "ods"]

_READERS: dict[WorkbookFormat, Callable[[SourceFile, Unpacker, Allowance], list[Tab]]] = {
    "xlsx": xlsx.read_tabs,
    "xls": xls.read_tabs,
    "ods": ods.read_tabs,
}


def workbook_format(file: SourceFile, unpacker: Unpacker) -> WorkbookFormat | None:
    """The format by the file's contents, or None for text and for a zip archive of files."""
    if file.content.startswith(OLE_START):
        return "xls"
    paths = unpacker.names(file) if is_zip(file.content) else []
    return "xlsx" if "[Content_Types].xml" in paths else "ods" if "mimetype" in paths else None


def read_sheets(
    file: SourceFile, format: WorkbookFormat, titles: Sequence[str], unpacker: Unpacker, allowance: Allowance
) -> tuple[list[Sheet], list[str]]:
    """The sheets with these titles, or else the visible ones; and the titles of hidden sheets that were passed over."""
    sheets = []
    try:
        tabs = _READERS[format](file, unpacker, allowance)
        for tab in _named(file.name, tabs, titles) if titles else (tab for tab in tabs if tab.is_visible):
            rows, merged = tab.read()
            if whole := list(_unmerged(file.name, rows, merged, allowance)):
                sheets.append(sheet_of_rows(sheet_name(file.name, tab.title), whole, storable(tab.title).strip()))
    except PanelscoreError:
        raise
    except Exception:  # the libraries have no error class for damage: they raise whatever their parsing runs into
        cause = "the workbook is damaged or has a password; open it in a spreadsheet and save it again without one"
        raise unreadable(file.name, cause) from None
    if not sheets:
        raise unreadable(file.name, "the workbook is empty")
    return sheets, [] if titles else [tab.title for tab in tabs if not tab.is_visible]


def _named(name: str, tabs: list[Tab], titles: Sequence[str]) -> list[Tab]:
    known = {tab.title.strip().casefold(): tab for tab in tabs}
    wanted = dict.fromkeys(title.strip().casefold() for title in titles)
    if absent := [title for title in wanted if title not in known]:
        raise unreadable(
            name, f"there is no sheet {quoted(absent)}; the sheets are {quoted([tab.title for tab in tabs])}"
        )
    return [known[title] for title in wanted]


def _unmerged(name: str, rows: Iterable[Row], merged: Iterable[Merged], allowance: Allowance) -> Iterator[Row]:
    """The rows that are not blank. A cell that is merged over several rows counts in each of them."""
    starts: dict[int, dict[int, int]] = defaultdict(dict)
    for first, last, column in merged:
        starts[first][column] = last
    spans: dict[int, tuple[str, int]] = {}
    for row in rows:
        while row.cells and not row.cells[-1]:
            row.cells.pop()
        if not row.cells:
            continue
        spans = {column: (text, last) for column, (text, last) in spans.items() if last >= row.line}
        allowance.count_cells(name, 0, max(spans, default=0))
        for column, (text, _) in spans.items():
            row.cells.extend([""] * (column + 1 - len(row.cells)))
            row.cells[column] = text
        spans |= {column: (row.cell(column), last) for column, last in starts.get(row.line, {}).items()}
        yield row
