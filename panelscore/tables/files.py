"""Files in memory, on their way in or out."""

from dataclasses import dataclass, field
from typing import Literal

from panelscore.models.base import Notice

MEDIA_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "json": "application/json",
    "parquet": "application/vnd.apache.parquet",
    "zip": "application/zip",
}
# The header of a download that holds its warnings, as a JSON array.
WARNINGS_HEADER = "Panelscore-Warnings"
TableFormat = Literal["csv", "xlsx"]
Encoding = Literal[
    "utf-8",
    "utf-16-le",
    "utf-16-be",
    "windows-1250",
    "windows-1251",
    "windows-1252",
    "windows-1253",
    "windows-1254",
    "windows-1255",
    "windows-1256",
    "windows-1257",
    "iso-8859-1",
    "iso-8859-2",
    "iso-8859-15",
    "cp437",
    "cp850",
    "mac-roman",
    "cp932",
    "cp949",
    "gb18030",
    "big5",
]


@dataclass(frozen=True)
class SourceFile:
    """A file to read. The name is what messages call it."""

    name: str
    content: bytes = field(repr=False)


@dataclass(frozen=True)
class Export:
    """A file that was written. The warnings say what its format could not hold."""

    name: str
    media_type: str
    content: bytes = field(repr=False)
    warnings: list[Notice] = field(default_factory=list)
