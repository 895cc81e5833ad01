"""Rows that are no data: titles, notes, repeated headers and totals are passed over, and broken rows are refused."""

import re
from collections.abc import Collection

import numpy as np

from panelscore.errors import MAX_FAULTS
from panelscore.scoring.arrays import Bools
from panelscore.studies.formats.answers import Place
from panelscore.studies.formats.spreadsheets.columns import KNOWN, column_key
from panelscore.studies.formats.spreadsheets.table import StudyTable
from panelscore.tables.numbers import MISSING, is_number, readings
from panelscore.wording import quoted, shown

_TWO_TABLES = "a second table seems to start here; give each table a sheet or file of its own"

_TOTAL = re.compile(r"(?:grand |overall )?(?:totals?|sum)(?: score| points)?\W{0,2}", re.IGNORECASE)


def screen_rows(table: StudyTable, other_items: Collection[str] = ()) -> None:
    """Leave the table with the rows that hold data. `other_items` are those that tables of the other kind name."""
    _check_title(table)
    table.keep(~_repeated_headers(table))
    _drop_total(table, other_items)
    _check_table_below(table)
    is_one_cell = _one_cell(table)
    is_note = is_one_cell
    if table.draft.options.fill_down and table.kind == "answers":  # an id alone in its row is a heading
        ids = [table.column(field).codes > 0 for field in ("expert", "item") if field in table.fields]
        is_note = is_one_cell & ~np.any(ids, axis=0)
    is_broken = _check_widths(table, ~is_one_cell)
    _pass_notes(table, is_note)
    table.keep(~is_note & ~is_broken)


def _check_title(table: StudyTable) -> None:
    title = [row for row in table.sheet.head if row.line < table.header_lines[0]]
    for row in title:
        values = [cell for cell in map(row.cell, table.numeric) if cell.casefold() not in MISSING]
        if (meaning := table.headers.meaning(row)) and "realization" in meaning.fields:
            raise table.draft.refusal(table.place(), _TWO_TABLES)
        if row.n_filled > 1 and values and all(map(is_number, values)):
            cause = f"this looks like data, but the header is on line {table.header.line}"
            table.draft.fault(Place(table.sheet.name, row.line), f"{cause}; move it below the header, or delete it")
    if title:
        texts = [next(filter(None, row.cells)) for row in title]
        table.draft.warn("unread_rows", f"{table.sheet.name}: the text above the header is not read: {quoted(texts)}.")


def _repeated_headers(table: StudyTable) -> Bools:
    """Files that were joined end to end have them."""
    grid, found = table.grid, np.zeros(len(table), bool)
    for header in table.header_rows:
        titles = [readings(cell).get(".", cell.casefold()) for cell in header.cells]
        first = next((column for column, cell in enumerate(header.cells) if cell and not readings(cell)), 0)
        column = grid.texts[first] if first in grid.texts else table.cells([first])
        for row in np.flatnonzero(column.test(lambda word, title=titles[first]: word.casefold() == title)).tolist():  # type: ignore[misc]
            found[row] |= [readings(cell).get(".", cell.casefold()) for cell in grid.row(row).cells] == titles
    return found


def _drop_total(table: StudyTable, other_items: Collection[str]) -> None:
    """A closing row of totals. An item that is called Total stays, if anything shows that it is one."""
    last, grid = len(table) - 1, table.grid
    columns = [column for column, cells in grid.texts.items() if last > 0 and cells.codes[last]]
    if not columns or not _TOTAL.fullmatch(label := grid.cell(last, columns[0])):
        return
    codes, item = grid.texts[columns[0]].codes, table.column("item").cell(last)
    expert = table.column("expert").cell(last) if table.kind == "answers" else ""
    if np.count_nonzero(codes == codes[last]) > 1 or (item in other_items and expert != label):
        return
    if expert and item and expert != label:
        values = grid.values[:, [grid.numeric[column] for column in table.values]]
        if not np.allclose(np.nansum(values[:last], axis=0), values[last], rtol=1e-6, atol=0):
            return
    elif item and item != label and not expert:
        return
    table.draft.warn("unread_rows", f"{table.place(last)}: the closing row {shown(label)} is not read.")
    table.keep(np.arange(len(table)) < last)


def _check_table_below(table: StudyTable) -> None:
    ids = [field for field in ("expert", "item") if field in table.fields]
    if table.kind != "answers" or not ids:
        return
    is_suspect = np.any([table.column(field).test(lambda word: column_key(word) in KNOWN) for field in ids], axis=0)
    for row in np.flatnonzero(is_suspect)[:MAX_FAULTS].tolist():
        cells = table.grid.row(row)
        is_header = len(ids) > 1 and all(table.text(row, f).casefold() == _title(table, f) for f in ids)
        has_number = any(cells.cell(column)[-1:].isdigit() for column in table.values)
        meaning = None if has_number else table.headers.meaning(cells)
        if is_header or (meaning and "realization" in meaning.fields):
            raise table.draft.refusal(table.place(row), _TWO_TABLES)


def _title(table: StudyTable, field: str) -> str:
    return table.header.cell(table.fields[field]).casefold()


def _one_cell(table: StudyTable) -> Bools:
    """One cell of text. In a list of items or experts that is an entry, unless the row is not even split."""
    if table.kind != "answers":
        return (table.grid.widths == 1) & bool(table.sheet.delimiter and len(table.header.cells) > 1)
    is_one = table.grid.n_filled() == 1
    return is_one & ~table.grid.numbers.test(is_number).any(axis=1) if is_one.any() else is_one


def _pass_notes(table: StudyTable, is_note: Bools) -> None:
    notes = []
    for row in np.flatnonzero(is_note).tolist():
        text = "".join(table.grid.row(row).cells)
        pieces = re.split(r"[,;\t|]", text)
        if len(pieces) > max(table.numeric, default=1) and any(readings(piece.strip()) for piece in pieces):
            table.draft.fault(table.place(row), "the whole row is in one cell; use the header's delimiter")
        else:
            notes.append(f"line {table.grid.lines[row]} ({text[:40]})")
    if notes:
        table.draft.warn("unread_rows", f"{table.sheet.name}: rows of one cell are taken for notes: {quoted(notes)}.")


def _check_widths(table: StudyTable, among: Bools) -> Bools:
    """Refuse the rows of text that have too many cells or too few."""
    grid, width = table.grid, len(table.header.cells)
    if not table.sheet.delimiter or (grid.widths == width).all():
        return np.zeros(len(table), bool)
    # An unquoted decimal comma pushes cells to the right, perhaps only into an empty last column.
    last = grid.texts[width - 1] if width - 1 in grid.texts else table.cells([width - 1])
    is_long = (grid.widths > width) & (grid.spills | ((last.codes.ravel() > 0) & (grid.widths.min() <= width)))
    is_short = (grid.widths <= max([table.fields.get("scale", 0), *table.numeric])) & ~_trimmed(table)
    is_broken = (is_long | is_short) & among
    for row in np.flatnonzero(is_broken)[:MAX_FAULTS].tolist():
        cause = f"the row has {grid.widths[row]} cells but the header has {width}"
        too_long = "put text or numbers that hold the delimiter in quotes"
        advice = too_long if is_long[row] else "it may be cut off, so write its empty cells too"
        table.draft.fault(table.place(row), f"{cause}; {advice}")
    return is_broken


def _trimmed(table: StudyTable) -> Bools:
    """Rows that only leave off an item's empty last fields, as a target's do once an editor has stripped tabs.

    They have every quantile, and are as wide as the item's other rows. A last row that alone is short may be cut.
    """
    widths, (items, words) = table.grid.widths, table.column("item")
    needed = [table.fields.get(field, 0) for field in ("item", "level", "confidence")] + table.values
    is_short = (items > 0) & (max(needed) < widths) & (widths < len(table.header.cells))
    if not is_short[:-1].any():
        return np.zeros(len(table), bool)
    least, most = np.full(len(words), widths.max()), np.zeros(len(words), widths.dtype)
    np.minimum.at(least, items, widths)
    np.maximum.at(most, items, widths)
    return is_short & (least == most)[items]


def check_table_beside(table: StudyTable) -> None:
    """Realizations that stand after an empty column, with ids of their own, don't belong to the rows of answers."""
    end = table.fields.get("realization", 0)
    start = max((column + 1 for column in range(end) if not table.header.cell(column)), default=0)
    ids_and_values = [table.fields.get(field, 0) for field in ("expert", "item")] + table.values
    if max(ids_and_values) < start < end and start not in (table.fields.get("scale"), table.fields.get("unit")):
        table.draft.fault(table.place(column=start), _TWO_TABLES)
