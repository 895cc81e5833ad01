"""Tables as CSV and XLSX. Numbers keep every digit, and text never turns into a formula."""

import csv
import io
import math
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from itertools import chain, count, islice
from typing import IO, Any, NamedTuple

from panelscore.errors import InvalidInputError

Value = str | float | int | bool | None

SHEET_ROWS = 1_048_576
SHEET_COLUMNS = 16_384

_CHUNK_ROWS = 1_000
_SAMPLE_ROWS = 200
# Text that already looks guarded is guarded again, so that `unguard` can always take one apostrophe off.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r])")
# A spreadsheet that splits at another delimiter does not see our quotes, so a cell may start after any of these.
_BREAKS = ";\t|\r\n"
_INNER_FORMULA = re.compile(rf"""(?<=[{_BREAKS}])(?='*+(?:[^\S\t\r\n]|")*+[=+\-@])""")
_INNER_GUARD = re.compile(rf"{_INNER_FORMULA.pattern}'")
# A workbook writes as _xHHHH_ what XML cannot hold, and likewise the underscore of text that looks like such an escape.
_NOT_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")


class Table(NamedTuple):
    """A header and rows, which are read once. The name is that of the sheet. None, NaN and infinity are empty cells."""

    name: str
    header: Sequence[str]
    rows: Iterable[Sequence[Value]]


class Verbatim(str):
    """A cell that is known to be no formula, so that CSV has it with no guard."""


def guard(text: str) -> str:
    """Text for a CSV cell, with an apostrophe wherever a spreadsheet might start a formula."""
    text = _INNER_FORMULA.sub("'", text)
    return "'" + text if _FORMULA.match(text) else text


def unguard(text: str) -> str:
    """The inverse of `guard`."""
    return _INNER_GUARD.sub("", text[1:] if text.startswith("'") and _FORMULA.match(text) else text)


def csv_chunks(table: Table) -> Iterator[bytes]:
    """The table as UTF-8 CSV, a few rows at a time."""
    # The writer quotes only the line ends in its own terminator, so it gets both kinds; a line feed is what is kept.
    writer = csv.writer(_Echo(), lineterminator="\r\n")
    lines = (writer.writerow(map(_csv_cell, row))[:-2] + "\n" for row in chain([table.header], table.rows))
    while chunk := "".join(islice(lines, _CHUNK_ROWS)):
        yield chunk.encode(errors="backslashreplace")


def csv_bytes(table: Table) -> bytes:
    return b"".join(csv_chunks(table))


def xlsx_bytes(tables: Iterable[Table]) -> bytes:
    """A workbook with a sheet for each table. A table too long for a sheet goes on in "name 2", "name 3" and so on.

    Sheets go straight into the archive. openpyxl would keep each in a temporary file, which outlives a killed process.
    """
    from openpyxl import Workbook  # slow to import, and most commands never need it
    from openpyxl.writer.excel import ExcelWriter

    workbook, buffer = Workbook(write_only=True), io.BytesIO()
    workbook.properties.creator = "Panelscore"
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, header, sample, rest in chain.from_iterable(map(_sheets, tables)):
            sheet = workbook.create_sheet(name)
            try:
                with archive.open(f"xl/worksheets/sheet{len(workbook.worksheets)}.xml", "w") as part:
                    _write_sheet(sheet, part, header, sample, rest)
            except RuntimeError as error:
                if "zip64" in str(error):  # which not every spreadsheet reads
                    raise InvalidInputError("A sheet holds 2 GiB, and this table has more; use CSV.") from None
                raise
        writer: Any = ExcelWriter(workbook, archive)
        writer.write_worksheet = writer.manifest.append  # all that is left to do for a sheet
        writer.write_data()
    return buffer.getvalue()


def _sheets(table: Table) -> Iterator[tuple[str, Sequence[str], list[Sequence[Value]], Iterable[Sequence[Value]]]]:
    """The name, header, first rows and other rows of each sheet that the table needs."""
    if len(table.header) > SHEET_COLUMNS:
        raise InvalidInputError(f"A sheet holds {SHEET_COLUMNS:,} columns, not {len(table.header):,}; use CSV.")
    rows = iter(table.rows)
    for part in count(1):
        sample = list(islice(rows, min(_SAMPLE_ROWS, SHEET_ROWS - 1)))
        if part > 1 and not sample:
            break
        name = table.name if part == 1 else f"{table.name} {part}"
        yield name, table.header, sample, islice(rows, SHEET_ROWS - 1 - len(sample))


class _Echo:
    def write(self, line: str) -> str:
        return line


def _csv_cell(value: Value) -> str:
    if isinstance(value, str):
        return value if isinstance(value, Verbatim) else guard(value)
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        return repr(float(value)) if math.isfinite(value) else ""
    return "" if value is None else str(value)


def _write_sheet(
    sheet: Any, part: IO[bytes], header: Sequence[str], sample: list[Sequence[Value]], rest: Iterable[Sequence[Value]]
) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet._writer import WorksheetWriter

    def cell(value: Value) -> Any:
        """openpyxl would round floats to 16 digits, cut long text and take "=..." for a formula: bypass its setter."""
        if not isinstance(value, str | float):
            return value
        if isinstance(value, float) and not math.isfinite(value):
            return None
        made: Any = WriteOnlyCell(sheet)
        if isinstance(value, float):
            made._value, made.data_type = repr(float(value)), "n"
        else:
            made._value, made.data_type = _NOT_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", value), "s"
            if _FORMULA.match(value):
                made.quotePrefix = True  # stays text after an edit too
        return made

    for index, title in enumerate(header):
        texts = [title, *(row[index] for row in sample if index < len(row))]
        width = max(len(text) for text in texts if isinstance(text, str))
        sheet.column_dimensions[get_column_letter(index + 1)].width = min(max(width + 2, 12), 60)
    sheet.freeze_panes = "A2"
    titles = [cell(title) for title in header]
    for made in titles:
        made.font = Font(bold=True)
    sheet._writer = WorksheetWriter(sheet, part)
    sheet._writer.write_top()
    with closing(sheet):
        sheet.append(titles)
        for row in chain(sample, rest):
            sheet.append([cell(value) for value in row])
