"""The files of an import, opened: archives unpacked, workbooks split into sheets and text decoded."""

import re
from collections.abc import Iterator, Sequence
from copy import copy
from pathlib import PurePosixPath
from typing import Any, Self

from panelscore.errors import LimitError, TooLargeError
from panelscore.studies.formats.draft import Draft
from panelscore.studies.models.imports import STUDY_SUFFIXES, ImportFormat
from panelscore.tables.archive import Unpacker, is_zip
from panelscore.tables.delimited import DELIMITERS, text_sheets
from panelscore.tables.files import SourceFile
from panelscore.tables.frames import frame_sheet
from panelscore.tables.sheets import Sheet
from panelscore.tables.text import storable, unreadable, utf8
from panelscore.tables.workbooks import read_sheets, workbook_format
from panelscore.wording import quoted

# Files that lie beside a study's own. elicipy keeps a weights.csv there.
ASIDES = {"license", "licence", "notes", "note", "weights"}

_LONGEST_NAME = 500
_CELLS_OF_A_SOURCE, _CELLS_OF_A_HEADER = 5_000, 200
_PART = re.compile(r"(?<=.)[ _.-](answers|assessments|items|reali[sz]ations|experts|study)$", re.IGNORECASE)
_OPENS_OBJECT = re.compile(rb"\s*\{")


class StudySource:
    """A text file, a sheet of a workbook or a frame."""

    def __init__(
        self,
        path: str,
        data: bytes = b"",
        *,
        delimiter: str | None = None,
        sheet: Sheet | None = None,
        container: ImportFormat = "csv",
    ) -> None:
        self.name = sheet.name if sheet else path
        self.path = PurePosixPath(path.replace("\\", "/"))
        self.title = sheet.title if sheet else self.path.stem
        self.data = data
        """Text, as UTF-8 whose lines end in a line feed. Most often these are the file's own bytes, and no copy."""
        self.container = container
        self.is_sheet = container not in ("csv", "frames")
        self.is_json = bool(_OPENS_OBJECT.match(data))
        self.is_encoding_doubtful = False
        self.parsed: Any = None
        """What the reader that claims the source has made of it so far."""
        self._sheets, self._delimiter = [sheet] if sheet else [], delimiter

    @property
    def sheets(self) -> list[Sheet]:
        """Each way to see the source as a table."""
        if not self._sheets:
            self._sheets += text_sheets(self.name, self.data, self._delimiter)
        return self._sheets

    def anew(self) -> Self:
        """A copy for one reading. All copies share their sheets."""
        return copy(self)

    def overhead(self) -> int:
        """What it takes to find the header, counted in cells."""
        return _CELLS_OF_A_SOURCE + _CELLS_OF_A_HEADER * sum(len(row.cells) for s in self._sheets for row in s.head[:3])


def study_name(stem: str) -> str:
    """What the names of a study's tables share: "dikes" for "dikes_answers" and "dikes_items"."""
    return _PART.sub("", stem)


def is_readme(name: str) -> bool:
    """An Excalibur export has one, which quotes ids and could pass for a table."""
    return name.lower().endswith("readme.txt")


def open_files(draft: Draft, files: Sequence[SourceFile]) -> list[StudySource]:
    limits = draft.limits
    if len(files) > limits.max_files:
        raise LimitError(f"There are {len(files):,} files", "max_files", limits.max_files)
    if (size := sum(len(file.content) for file in files)) > limits.max_unpacked_bytes:
        raise TooLargeError(f"The files have {size:,} bytes", "max_unpacked_bytes", limits.max_unpacked_bytes)
    unpacker = Unpacker(limits)
    named = (SourceFile(storable(file.name[-_LONGEST_NAME:]) or "unnamed file", file.content) for file in files)
    return [source for file in named for source in _open(draft, file, unpacker, is_packed=False)]


def open_frames(draft: Draft, frames: Sequence[Any]) -> list[StudySource]:
    sheets = (frame_sheet(f"frame {index}", frame, draft.allowance) for index, frame in enumerate(frames, 1))
    return [StudySource(sheet.name, sheet=sheet, container="frames") for sheet in sheets]


def _open(draft: Draft, file: SourceFile, unpacker: Unpacker, *, is_packed: bool) -> Iterator[StudySource]:
    if is_readme(file.name):
        return
    if format := workbook_format(file, unpacker):
        sheets, hidden = read_sheets(file, format, draft.options.sheets, unpacker, draft.allowance)
        if hidden:
            draft.warn("unread_sheets", f"{file.name}: hidden sheets are not read: {quoted(hidden)}.")
        yield from (StudySource(file.name, sheet=sheet, container=format) for sheet in sheets)
    elif not is_zip(file.content):
        yield _open_text(draft, file)
    elif is_packed:
        raise unreadable(file.name, "an archive inside an archive is not read; unpack it first")
    else:
        others = []
        for member in unpacker.unpack(file):
            if member.name.lower().endswith(STUDY_SUFFIXES):
                named = SourceFile(f"{file.name}/{member.name[-_LONGEST_NAME:]}", member.content)
                yield from _open(draft, named, unpacker, is_packed=True)
            else:
                others.append(member.name)
        if others:
            draft.warn("unread_files", f"{file.name}: these files are not read: {quoted(others)}.")


def _open_text(draft: Draft, file: SourceFile) -> StudySource:
    data, is_guessed = utf8(file, draft.options.encoding)
    if not data or data.isspace():
        raise unreadable(file.name, "the file is empty")
    source = StudySource(file.name, data, delimiter=draft.options.delimiter)
    source.is_encoding_doubtful = is_guessed
    if not source.is_json:  # JSON has limits of its own
        n_cells = max((data.count(mark) for mark in map(str.encode, DELIMITERS.values()) if mark in data), default=0)
        draft.allowance.count_cells(file.name, data.count(b"\n"), n_cells)
    return source
