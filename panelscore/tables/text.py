"""Bytes to text, as editors and spreadsheets save it."""

import codecs
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from panelscore.errors import Fault, InvalidInputError, Proposal
from panelscore.tables.files import SourceFile

OLE_START = b"\xd0\xcf\x11\xe0"

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_OTHER_KINDS = {
    OLE_START: "an old Excel workbook (.xls) or one with a password; save it as .xlsx with no password",
    b"%PDF": "a PDF document, not text",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"PK\x03\x04": "a zip archive or workbook, not text",
}
_DOS_END_OF_FILE = "\x1a"
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


class Decoded(NamedTuple):
    """Text whose lines all end in a line feed."""

    text: str
    guessed: bool
    """True if Windows-1252 was taken for want of anything better: letters outside ASCII may be wrong."""


def decode(file: SourceFile, encoding: str | None = None) -> Decoded:
    """Decode by the byte-order mark; else by `encoding`; else as UTF-16 or UTF-8 if that fits; else as Windows-1252."""
    content = file.content
    for start, kind in _OTHER_KINDS.items():
        if content.startswith(start):
            raise unreadable(file.name, f"this is {kind}")
    known = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    known = known or encoding or _unmarked_utf16(content)
    if known and known.startswith("utf-16") and len(content) % 2:
        content = content.removesuffix(_DOS_END_OF_FILE.encode())
    try:
        return Decoded(_tidy(file.name, content.decode(known or "utf-8")), guessed=False)
    except UnicodeDecodeError as error:
        if known or _is_mostly_utf8(content):
            raise _undecodable(file.name, error, known or "utf-8") from None
    try:
        return Decoded(_tidy(file.name, content.decode("windows-1252")), guessed=True)
    except UnicodeDecodeError as error:
        raise _undecodable(file.name, error, "windows-1252") from None


def utf8(file: SourceFile, encoding: str | None = None) -> tuple[bytes, bool]:
    """What `decode` gives, as UTF-8. A file that is so already is not copied."""
    content = file.content
    is_ascii = content.isascii() and not (encoding or "").startswith("utf-16")
    if is_ascii and not content.startswith(tuple(_OTHER_KINDS)) and not any(byte in content for byte in b"\0\r\x1a"):
        return content, False
    text, guessed = decode(file, encoding)
    data = text.encode()
    return content if data == content else data, guessed


def unreadable(name: str, cause: str, line: int | None = None, column: int | None = None) -> InvalidInputError:
    """The refusal of a file with one fault that stops all further reading."""
    return refusal([Fault(cause, file=name, line=line, column=column)])


def unfit_option(option: str, cause: str) -> InvalidInputError:
    """The refusal of an option that does not fit the files."""
    return refusal([Fault(cause, pointer=f"/{option}")])


def refusal(faults: Sequence[Fault], proposals: Sequence[Proposal] = ()) -> InvalidInputError:
    return InvalidInputError("The files cannot be read.", faults, code="invalid_file", proposals=proposals)


def storable(name: str) -> str:
    """A file's name with no control characters or undecodable bytes, fit for messages and for storing."""
    return _UNPRINTABLE.sub("\ufffd", name)


def percent_text(level: float) -> str:
    """A level in percent, with the digits that give the same float back."""
    return f"{Decimal(repr(level)).scaleb(2):f}"


def _unmarked_utf16(content: bytes) -> str | None:
    """In UTF-16, every other byte of Latin text is zero."""
    head = content[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) <= len(head) / 4:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _is_mostly_utf8(content: bytes) -> bool:
    """Then it is UTF-8 with stray bytes, all of whose sound letters Windows-1252 would garble."""
    text = content.decode("utf-8", "replace")
    n_broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - n_broken > n_broken


def _tidy(name: str, text: str) -> str:
    text = text.lstrip("\ufeff")
    body, end, rest = text.partition(_DOS_END_OF_FILE)
    if end and not rest.strip("\x1a\x00\r\n "):
        text = body
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if (position := text.find("\x00")) >= 0:
        raise unreadable(
            name, "there is a NUL byte: the file is damaged or is not text", text.count("\n", 0, position) + 1
        )
    return text


def _undecodable(name: str, error: UnicodeDecodeError, encoding: str) -> InvalidInputError:
    line = error.object[: error.start].decode(encoding, "replace").count("\n") + 1
    cause = f"the byte 0x{error.object[error.start]:02X} is not {encoding} text; save the file as UTF-8"
    return unreadable(name, cause, line)
