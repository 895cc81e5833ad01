"""panelscore hub validate. It runs on every pull request, so it is loaded without the rest of `hub`."""

from collections.abc import Iterator
from itertools import groupby
from os.path import relpath
from pathlib import Path

import click

from panelscore.cli.flags import Command, model_flags
from panelscore.cli.output import Destination, output_options
from panelscore.cli.terminal import printable
from panelscore.hub.models.validation import Validation, ValidationFinding, ValidationOptions
from panelscore.limits import load_limits
from panelscore.wording import plural

_IN_MESSAGE = {"%": "%25", "\r": "%0D", "\n": "%0A"}
_IN_PROPERTY = str.maketrans(_IN_MESSAGE | {":": "%3A", ",": "%2C"})


@click.command(cls=Command)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path), metavar="DIR")
@click.argument("files", nargs=-1, type=click.Path(path_type=Path, readable=False), metavar="[FILE]...")
@output_options("table", "json", "csv", "xlsx", "github")
@model_flags(ValidationOptions, "options")
def validate(folder: Path, files: tuple[Path, ...], output: Destination, options: ValidationOptions) -> None:
    """Hold submissions to the hub's config. The exit code is 1 if there is an error.

    FILE is model output, model metadata or a folder, from DIR or from here. By default all are checked. Other files of
    the hub are passed over. The format github writes annotations for a pull request.
    """
    from panelscore.hub.validation.submissions import validate_folder

    result = validate_folder(folder, files, options, load_limits())
    failed = {finding.file for finding in result.findings if finding.severity == "error"}
    counts = f"{plural(result.files, 'file')} checked, {f'{len(failed):,} with errors' if failed else 'no errors'}."
    if output.format == "github":
        output.write("".join(f"{_annotation(finding, folder)}\n" for finding in result.findings).encode())
        click.echo(counts, err=True)
    else:
        output.emit(result, lambda: [*_by_file(result), counts], counts=counts * (output.format != "table"))
    if failed:
        raise click.exceptions.Exit(1)


def _by_file(result: Validation) -> Iterator[str]:
    for file, findings in groupby(result.findings, lambda finding: finding.file):
        lines = (f"  {finding.severity} [{finding.check}] {finding.message}" for finding in findings)
        yield "\n".join(map(printable, [file, *lines]))


def _annotation(finding: ValidationFinding, hub: Path) -> str:
    """A workflow command of GitHub Actions, which takes the file's path from here. No text can end it or start one."""
    path = Path(relpath(hub / finding.file))
    about = {"file": finding.file if ".." in path.parts else path.as_posix(), "title": finding.check}
    if finding.line and finding.message.startswith("line"):
        about["line"] = str(finding.line)
    properties = ",".join(f"{name}={printable(text.translate(_IN_PROPERTY))}" for name, text in about.items())
    return f"::{finding.severity} {properties}::{printable(finding.message.translate(str.maketrans(_IN_MESSAGE)))}"
