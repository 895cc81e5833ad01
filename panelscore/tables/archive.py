"""Zip archives, unpacked in memory within a limit."""

import io
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator

from panelscore.errors import LimitError, TooLargeError
from panelscore.limits import Limits
from panelscore.tables.files import SourceFile
from panelscore.tables.text import storable, unreadable

_DAMAGED = (zipfile.BadZipFile, zlib.error, struct.error, EOFError, NotImplementedError, OverflowError, ValueError)
_DIRECTORY_ENTRY = b"PK\x01\x02"
_ENCRYPTED = 0x1
# Folders and unwanted files don't count as files, but each takes memory when the archive's directory is read.
_ENTRIES_PER_FILE = 20


def is_zip(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def is_clutter(path: str) -> bool:
    """Whether a path is hidden, or is something that an operating system or Office leaves in a folder."""
    parts = [part for part in path.split("/") if part not in {".", ".."}]
    return any(
        part.startswith((".", "~$")) or part.lower() in {"__macosx", "thumbs.db", "desktop.ini"} for part in parts
    )


class Unpacker:
    """Unpacks the archives of one request, which share one allowance of bytes: the `Limits` field `setting`."""

    def __init__(self, limits: Limits, setting: str = "max_unpacked_bytes") -> None:
        self._setting = setting
        self._limit: int = getattr(limits, setting)
        self._max_files = limits.max_files
        self._n_bytes = 0

    def names(self, file: SourceFile) -> list[str]:
        """The paths of the files in an archive. Nothing is unpacked."""
        return [_path(member) for member in self._open(file).infolist() if not _path(member).endswith("/")]

    def unpack(
        self, file: SourceFile, wanted: Callable[[str], bool] = lambda path: not is_clutter(path)
    ) -> Iterator[SourceFile]:
        """The wanted files, one at a time, each named by its path in the archive.

        The limits are checked here, on the declared sizes; no more than that is ever taken from a file.
        """
        archive = self._open(file)
        members = [member for member in archive.infolist() if not _path(member).endswith("/") and wanted(_path(member))]
        if len(members) > self._max_files:
            raise LimitError(f"{file.name} holds {len(members):,} files", "max_files", self._max_files)
        self._n_bytes += sum(member.file_size for member in members)
        if self._n_bytes > self._limit:
            raise TooLargeError(f"Unpacking {file.name} would make {self._n_bytes:,} bytes", self._setting, self._limit)
        return (SourceFile(_path(member), _extract(file.name, archive, member)) for member in members)

    def _open(self, file: SourceFile) -> zipfile.ZipFile:
        if (n_entries := file.content.count(_DIRECTORY_ENTRY)) > _ENTRIES_PER_FILE * self._max_files:
            raise LimitError(f"{file.name} holds {n_entries:,} files and folders", "max_files", self._max_files)
        try:
            return zipfile.ZipFile(io.BytesIO(file.content))
        except _DAMAGED:
            raise unreadable(file.name, "the zip archive or workbook is damaged or cut off") from None


def pack(files: Iterable[SourceFile], *, compress: bool = True) -> bytes:
    """A zip archive of the files. It has no dates, so the same files give the same bytes."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for file in files:
            member = zipfile.ZipInfo(file.name)
            member.external_attr = 0o644 << 16
            archive.writestr(member, file.content, zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED)
    return buffer.getvalue()


def _path(member: zipfile.ZipInfo) -> str:
    return storable(member.filename.replace("\\", "/"))


def _extract(name: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    name = f"{name}/{_path(member)}"
    if member.flag_bits & _ENCRYPTED:
        raise unreadable(name, "the file has a password; zip it again without one")
    # zipfile cannot bound the output of its other methods.
    if member.compress_type not in {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise unreadable(name, "the file is packed by an unusual method; zip it again with the default one (deflate)")
    try:
        with archive.open(member) as stream:
            # With no size, read() would inflate all that is there before it looks at the declared size.
            content = stream.read(member.file_size + 1)
    except _DAMAGED:
        content = None
    if content is None or len(content) != member.file_size:
        raise unreadable(name, "the file is damaged: it does not match the size and checksum that the archive declares")
    return content
