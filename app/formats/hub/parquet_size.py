"""How large a Parquet file is once unpacked, found without unpacking it.

A few kilobytes of Parquet can hold gigabytes. Polars does not show the sizes that a file declares, and the totals in
its footer need not be true, so this adds up the page headers, which are what a reader allocates by. Footer and headers
are in Thrift's compact protocol; the field numbers are those of parquet.thrift.
"""

from typing import Any

MAGIC = b"PAR1"
# What Polars keeps for a cell of text, besides the text.
BYTES_PER_CELL = 16

_DELTA_BYTE_ARRAY = 7
_DEEPEST = 16
# Bounds the time spent here. A season of forecasts in one file has a few thousand fields.
_MOST_FIELDS = 2_000_000


def unpacked_size(content: bytes) -> tuple[int, int]:
    """The rows, and an upper bound on the bytes that reading takes. Raises ValueError if the file is damaged."""
    try:
        reader = _Thrift(content)
        footer = reader.struct_at(len(content) - 8 - int.from_bytes(content[-8:-4], "little"))
        rows = sum(max(group[3], 0) for group in footer[4])
        if rows != footer[3]:
            raise ValueError("the row groups do not add up")
        columns = [chunk[3] for group in footer[4] for chunk in group[1]]
        pages = sum(_column_size(reader, column) for column in columns)
        return rows, max(rows * len(footer[2]) * BYTES_PER_CELL, pages)
    except (LookupError, TypeError) as error:
        raise ValueError("not a Parquet footer or page header") from error


def _column_size(reader: "_Thrift", column: dict[int, Any]) -> int:
    position = column.get(11) or column[9]  # the dictionary page comes first, if there is one
    end, size = position + column[7], 0
    while position < end:
        page = reader.struct_at(position)
        values, encoding = (page[5][1], page[5][2]) if 5 in page else (page[8][1], page[8][4]) if 8 in page else (0, 0)
        values += page[7][1] if 7 in page else 0
        if min(page[2], page[3], values) < 0:
            raise ValueError("a negative size")
        # Under this encoding each value may repeat all of the one before it.
        size += page[2] * (values if encoding == _DELTA_BYTE_ARRAY else 1) + values * BYTES_PER_CELL
        position = reader.position + page[3]
    return size


class _Thrift:
    """Reads structs as dicts by field number. Only integers, lists and structs are kept."""

    def __init__(self, content: bytes) -> None:
        self._content = content
        self._fields = 0
        self.position = 0

    def struct_at(self, position: int) -> dict[int, Any]:
        if position < len(MAGIC):
            raise ValueError("an offset outside the file")
        self.position = position
        return self._struct(0)

    def _struct(self, depth: int) -> dict[int, Any]:
        fields: dict[int, Any] = {}
        number = 0
        while header := self._content[self.position]:
            self.position += 1
            number = number + (header >> 4) if header >> 4 else self._signed()
            fields[number] = self._value(header & 15, depth + 1)
        self.position += 1
        return fields

    def _value(self, kind: int, depth: int) -> Any:
        self._fields += 1
        if depth > _DEEPEST or self._fields > _MOST_FIELDS:
            raise ValueError("too much metadata")
        if kind in {4, 5, 6}:
            return self._signed()
        if kind in {9, 10}:
            header = self._byte()
            length = self._unsigned() if header >> 4 == 15 else header >> 4
            # A boolean takes no byte as a field, but one as an element.
            return [self._value(max(header & 15, 3), depth + 1) for _ in range(length)]
        if kind == 12:
            return self._struct(depth)
        skipped = self._unsigned() if kind == 8 else {1: 0, 2: 0, 3: 1, 7: 8}[kind]
        self.position += skipped
        return None

    def _byte(self) -> int:
        self.position += 1
        return self._content[self.position - 1]

    def _unsigned(self) -> int:
        number = self._content[self.position]
        self.position += 1
        if number < 128:
            return number
        number &= 127
        for shift in range(7, 70, 7):
            byte = self._byte()
            number |= (byte & 127) << shift
            if byte < 128:
                return number
        raise ValueError("an integer that does not end")

    def _signed(self) -> int:
        number = self._unsigned()
        return (number >> 1) ^ -(number & 1)
