"""Delimited text as sheets."""

import csv
import re
from collections.abc import Iterator
from itertools import chain, islice, repeat

import numpy as np

from panelscore.tables.sheets import HEAD_ROWS, Band, Sheet, trim
from panelscore.tables.text import unreadable
from panelscore.tables.writer import unguard

DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|"}

_SEP_LINE = re.compile(rb'\n*"?sep=([\t!#-~])"?[ ,;\t]*\n', re.IGNORECASE)
_LONGEST_LINE = 4_000_000
# Bands start small, since a search for the header needs only the first rows.
_FIRST_BYTES, _MOST_BYTES = 8_000, 150_000
_OPEN_QUOTE = "a quotation mark opens a cell and is not closed, or the cell is too long"


def text_sheets(name: str, data: bytes, delimiter: str | None) -> list[Sheet]:
    """Each way to split text into cells: by the named delimiter, by Excel's `sep=` line, or by the usual ones.

    `data` is UTF-8 whose lines end in a line feed.
    """
    candidates = [mark for mark in DELIMITERS.values() if mark == "," or mark.encode() in data]
    if declared := _SEP_LINE.match(data):
        candidates = [declared[1].decode()]
        data = b"\n" * declared[0].count(b"\n") + data[declared.end() :]
    return [_sheet(name, data, mark) for mark in ([DELIMITERS[delimiter]] if delimiter else candidates)]


def _sheet(name: str, data: bytes, delimiter: str) -> Sheet:
    rows = chain.from_iterable(band.rows(_clean) for band in _bands(name, data, delimiter, is_strict=False))
    head = list(islice(rows, HEAD_ROWS))
    # R's write.table quotes the row names, and gives them no header cell at all.
    if len(head) > 2 and data.startswith(b'"') and data.startswith(b'"', data.find(b"\n") + 1):
        header, *body = head
        is_wider = all(len(row.cells) == len(header.cells) + 1 for row in body) and any(row.cells[-1] for row in body)
        if is_wider and len({row.cells[0] for row in body}) == len(body):
            return _sheet(name, delimiter.encode() + data, delimiter)
    return Sheet(name, lambda: _bands(name, data, delimiter, is_strict=True), head, _clean, delimiter)


def _clean(cell: str) -> str:
    if cell.isalnum():
        return cell
    cell = trim(cell)
    if cell.startswith('="') and cell.endswith('"') and cell.count('"') == 2:  # how exports keep Excel off "01"
        return cell[2:-1]
    return unguard(cell) if "'" in cell else cell


def _bands(name: str, data: bytes, delimiter: str, *, is_strict: bool) -> Iterator[Band]:
    """The rows. Unless `is_strict`, they just end where the quotes go wrong, as under a wrong delimiter they may."""
    start, line, size = 0, 1, _FIRST_BYTES
    while start < len(data):
        end = data.find(b"\n", start + size) + 1 or len(data)
        text = data[start:end].decode().removesuffix("\n")
        content = np.frombuffer(data, np.uint8, end - start - data.endswith(b"\n", start, end), start)
        ends = np.append(np.flatnonzero(content == ord("\n")), len(content))
        if len(text) - text.rfind("\n") - 1 > _LONGEST_LINE:
            raise unreadable(name, f"the line is longer than {_LONGEST_LINE:,} characters", line + len(ends) - 1)
        if '"' not in text:
            widths = np.diff(np.flatnonzero(content == ord(delimiter)).searchsorted(ends), prepend=0) + 1
            yield Band(np.arange(line, line + len(ends)), widths, text.replace("\n", delimiter).split(delimiter))
        else:
            lines = text.split("\n")
            records, is_sound = _records(lines, delimiter)
            if is_sound and records[-1] and end < len(data):  # the band ends within a cell
                size = 2 * (end - start)
                continue
            starts = _starts(name, records, lines, line, delimiter, is_strict)
            yield Band(starts[:-1], list(map(len, records)), list(chain.from_iterable(records)))
            if not is_sound:
                if is_strict:
                    raise unreadable(name, _OPEN_QUOTE, starts[-1])
                return
        start, line, size = end, line + len(ends), min(2 * size, _MOST_BYTES)


def _records(lines: list[str], delimiter: str) -> tuple[list[list[str]], bool]:
    """The records, and whether all could be read. An empty one closes them, unless a quote is still open."""
    records: list[list[str]] = []
    try:
        records.extend(csv.reader([*(line + "\n" for line in lines), "\n"], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return records, False
    return records, True


def _starts(
    name: str, records: list[list[str]], lines: list[str], first: int, delimiter: str, is_strict: bool
) -> list[int]:
    """The line of each record, and the line after them."""
    if len(records) == len(lines) + 1:
        return list(range(first, first + len(records) + 1))
    starts = [first]
    for record in records:
        n_lines = 1 + sum(map(str.count, record, repeat("\n")))
        # A stray quote is harmless within a line, but across lines it would swallow whole rows into one cell.
        if is_strict and n_lines > 1:
            own = lines[starts[-1] - first : starts[-1] - first + n_lines]
            try:
                list(csv.reader([line + "\n" for line in own], delimiter=delimiter, skipinitialspace=True, strict=True))
            except csv.Error:
                raise unreadable(name, _OPEN_QUOTE, starts[-1]) from None
        starts.append(starts[-1] + n_lines)
    return starts
