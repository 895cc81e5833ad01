"""Where a command's result goes, and in which format."""

import functools
import json
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from panelscore.cli.flags import Callback, Decorator, stacked
from panelscore.cli.terminal import printable, show_warnings, table
from panelscore.tables.writer import csv_bytes, xlsx_bytes

FILE = click.Path(dir_okay=False, path_type=Path)
force_flag = click.option("--force", is_flag=True, help="Overwrite a file that exists.")

_BY_ENDING = {".txt": "table", ".json": "json", ".csv": "csv", ".xlsx": "xlsx", ".html": "html", ".htm": "html"}
_BY_ENDING |= {".parquet": "parquet"}
# Endings that promise a format. Any other, or none, may stand for whatever is written.
_PROMISING = (
    "csv tsv tab json yaml yml xml html htm md tex rtf doc docx odt pdf ppt pptx odp xls xlsx xlsm xlsb ods "
    "zip gz bz2 xz tar 7z parquet arrow feather rds rdata mat sav dta db sqlite dtt rls png jpg jpeg gif svg eps"
)


@dataclass(frozen=True)
class Destination:
    """What `--format`, `--table`, `--output` and `--force` ask for."""

    format: str
    table: str | None
    path: Path | None
    force: bool
    is_folder: bool = False

    def emit(
        self,
        result: Any,
        sections: Callable[[], Iterable[str]],
        page: Callable[[], str] | None = None,
        counts: str = "",
    ) -> None:
        """Write the result. `sections` is its summary for a terminal, and `page` its HTML if it has any.

        Its `counts` and warnings go to standard error, unless they are in the output.
        """
        if self.format == "json" and not self.table:
            self.write(result.model_dump_json(indent=2).encode() + b"\n")
            return
        if self.format == "html" and page:
            self.write(page().encode())
        elif self.format == "csv":
            self.write(csv_bytes(result.plain_table(self.table)))
        elif self.format == "parquet":
            self.write(result.export("parquet", self.table).content)
        elif self.format == "xlsx":
            self.write(xlsx_bytes(map(result.plain_table, [self.table] if self.table else result.table_names)))
        elif self.format == "json":
            _, header, rows = result.plain_table(self.table)
            records = [dict(zip(header, row, strict=True)) for row in rows]
            self.write(json.dumps(records, indent=2, ensure_ascii=False).encode() + b"\n")
        else:
            text = table(*result.plain_table(self.table)[1:]) if self.table else "\n\n".join(sections())
            self.write(f"{text}\n".encode()) if self.path else click.echo(text)
        if counts:
            click.echo(counts, err=True)
        show_warnings(result.warnings)

    def write(self, content: bytes) -> None:
        write_files({self.path or Path("-"): content}, self.force)


def output_options(*formats: str, named_by: str | None = None) -> Decorator:
    """Give a command these formats, of which the first is the default, and call it with `output: Destination`.

    With the flag `named_by`, the output may be a folder. Its `format` is then empty unless one is asked for.
    """

    kind, folder = (click.Path(path_type=Path), ", or its folder") if named_by else (FILE, "")

    def decorate(command: Callback) -> Callback:
        @functools.wraps(command)
        def with_output(format: str | None, table: str | None, path: Path | None, force: bool, **rest: Any) -> Any:
            path = None if str(path) == "-" else path
            if named_by and path and (path.is_dir() or (rest[named_by] and not path.suffix and not path.exists())):
                if not rest[named_by]:
                    raise click.UsageError(f"--output is a folder, so give --{named_by.replace('_', '-')}.")
                return command(output=Destination(format or "", table, path, force, is_folder=True), **rest)
            output = Destination(_format(formats, format, path), table, path, force)
            if path and not force:
                _refuse_existing([path])  # before the work
            return command(output=output, **rest)

        return stacked(
            click.option("--format", type=click.Choice(formats), help=f"[default: by --output, or {formats[0]}]"),
            click.option("--table", metavar="NAME", help="One table of the result, with all its columns."),
            click.option(
                "-o", "--output", "path", type=kind, help=f"The file to write{folder}. Its ending gives the format."
            ),
            force_flag,
        )(with_output)

    return decorate


def _format(formats: tuple[str, ...], asked: str | None, path: Path | None) -> str:
    by_ending = _BY_ENDING.get(path.suffix.lower()) if path else None
    if asked and by_ending not in (None, "table", asked):
        raise click.UsageError(f"--format is {asked}, but the ending of --output says {by_ending}.")
    if path and not asked and by_ending not in formats:
        endings = ", ".join(ending for ending, name in _BY_ENDING.items() if name in formats)
        raise click.UsageError(f"Give --format, or an --output that ends in one of {endings}.")
    if asked:
        check_ending(path, *(ending for ending, name in _BY_ENDING.items() if name == asked), f".{asked}")
    if asked in ("xlsx", "parquet") and not path and sys.stdout.isatty():
        raise click.UsageError(f"{'A workbook' if asked == 'xlsx' else 'Parquet'} needs --output.")
    return asked or by_ending or formats[0]


def check_ending(path: Path | None, *endings: str) -> None:
    """Refuse a name that promises another format than what is written, which has one of these endings."""
    if path and path.suffix.lower() not in endings and path.suffix.lower()[1:] in _PROMISING.split():
        raise click.UsageError(f"{printable(str(path))} would not hold what its ending says. End it in {endings[0]}.")


def write_files(contents: Mapping[Path, bytes], force: bool) -> None:
    """Write all the files, or none if one exists. The path - is standard output."""
    if not force:
        _refuse_existing(contents)
    for path, content in contents.items():
        if str(path) == "-":
            click.echo(content, nl=False)
        else:
            path.write_bytes(content)
            click.echo(f"Wrote {printable(str(path))}", err=True)


def _refuse_existing(paths: Iterable[Path]) -> None:
    for path in paths:
        if str(path) != "-" and path.is_file() and path.stat().st_size:
            raise click.ClickException(f"{printable(str(path))} exists. Give another --output, or --force.")


def replaceable_page(_context: click.Context, _option: click.Parameter, path: Path | None) -> Path | None:
    """A report may replace an earlier one, but a slip such as `-o study.dtt` must not cost a study."""
    if path and path.suffix.lower() not in (".html", ".htm") and path.is_file() and path.stat().st_size:
        raise click.BadParameter(f"{printable(str(path))} exists, and only a file ending in .html is replaced")
    check_ending(path, ".html", ".htm")
    return path
