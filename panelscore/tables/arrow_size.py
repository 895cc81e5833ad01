"""How large an Arrow file is once unpacked, found without unpacking it.

Its buffers may be compressed, and its footer may list one batch many times, so this adds up what each listed batch
declares. Footer and headers are FlatBuffers; the field numbers are those of Arrow's File.fbs and Message.fbs.
"""

import struct
from collections.abc import Iterator

from panelscore.tables.parquet_size import BYTES_PER_CELL, Measures

MAGIC = b"ARROW1"

_CONTINUATION = b"\xff" * 4
_DICTIONARIES, _BATCHES = 2, 3
# Bounds the time spent here. A season of forecasts in one file has a few thousand buffers.
_MOST_BUFFERS = 1_000_000


def measure(content: bytes) -> Measures:
    """Raises ValueError if the file is damaged."""
    rows = size = parts = 0
    try:
        start = len(content) - 10 - int.from_bytes(content[-10:-6], "little")
        footer = _Table(content, start)
        for kind in (_DICTIONARIES, _BATCHES):
            for offset, header, body in footer.structs(kind, "<QI4xQ"):
                batch = _Table(content, offset + (8 if content.startswith(_CONTINUATION, offset) else 4)).table(2)
                batch = batch.table(1) if kind == _DICTIONARIES else batch
                sizes = list(_sizes(batch, memoryview(content)[offset + header : offset + header + body]))
                if (parts := parts + len(sizes) + 1) > _MOST_BUFFERS or offset + header + body > start:
                    raise ValueError("too much metadata, or a batch outside the file")
                size += sum(sizes)
                rows += batch.number(0) * (kind == _BATCHES)
    except (struct.error, OverflowError) as error:
        raise ValueError("not an Arrow footer or header") from error
    return Measures(rows, size, content[start:])


def _sizes(batch: "_Table", body: memoryview) -> Iterator[int]:
    """The bytes of each column's cells, and of each buffer. One that is compressed starts with its full length."""
    for cells, _ in batch.structs(1, "<QQ"):
        yield max(cells, batch.number(0)) * BYTES_PER_CELL
    for offset, length in batch.structs(2, "<QQ"):
        if offset + length > len(body):
            raise ValueError("a buffer outside its batch")
        yield max(length, *struct.unpack_from("<q", body, offset)) if length and batch.place(3) else length


class _Table:
    """A FlatBuffers table, from the place of the offset that points to it."""

    def __init__(self, content: bytes, pointer: int) -> None:
        self._content = content
        self._start = pointer + self._read("<I", pointer)
        self._index = self._start - self._read("<i", self._start)

    def place(self, field: int) -> int:
        """Where a field is, or 0 if it is left out."""
        slot = 4 + 2 * field
        offset = self._read("<H", self._index + slot) if slot < self._read("<H", self._index) else 0
        return offset and self._start + offset

    def number(self, field: int) -> int:
        return (at := self.place(field)) and self._read("<Q", at)

    def table(self, field: int) -> "_Table":
        return _Table(self._content, self.place(field))

    def structs(self, field: int, layout: str) -> Iterator[tuple[int, ...]]:
        if at := self.place(field):
            at += self._read("<I", at)
            if (count := self._read("<I", at)) > _MOST_BUFFERS:
                raise ValueError("too much metadata")
            for index in range(count):
                yield struct.unpack_from(layout, self._content, at + 4 + index * struct.calcsize(layout))

    def _read(self, layout: str, at: int) -> int:
        if at < len(MAGIC):
            raise ValueError("an offset outside the file")
        return int(struct.unpack_from(layout, self._content, at)[0])
