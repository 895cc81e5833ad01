"""panelscore inspect, convert, template and report: from a study's files to a view of them, or to another file."""

import io
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import get_args

import click

from panelscore.cli.flags import Command, model_flags
from panelscore.cli.options import import_options, read, settings_options, study_files
from panelscore.cli.output import FILE, force_flag, replaceable_page, write_files
from panelscore.cli.terminal import printable, show_warnings, table
from panelscore.studies.models.imports import EXPORTS, ImportOptions, ImportPreview, StudyFormat
from panelscore.studies.models.report import ReportOptions
from panelscore.studies.models.settings import Settings
from panelscore.tables.files import Export, TableFormat
from panelscore.wording import level_name

# Of two formats with one ending, the first counts.
_BY_SUFFIX = {
    suffix: name for name, one in reversed(EXPORTS.items()) for suffix in (*one.suffixes[:1], f".{one.export_suffix}")
}
_OUTPUT = click.option("-o", "--output", type=FILE, help="The file to write, or - for standard output.")


@click.command(cls=Command)
@study_files
@click.option("--format", "output_format", type=click.Choice(["table", "json"]), default="table", show_default=True)
@import_options
def inspect(files: tuple[Path, ...], output_format: str, options: ImportOptions) -> None:
    """Show what is understood from a study's files. A folder or a zip archive stands for the files in it."""
    from panelscore.studies.files import preview, read_panel
    from panelscore.studies.formats.folders import load_paths

    found = preview(read_panel(load_paths(files), options))
    click.echo(found.model_dump_json(indent=2).encode() if output_format == "json" else "\n\n".join(_sections(found)))
    show_warnings(found.warnings)


@click.command(cls=Command)
@study_files
@click.option("--to", type=click.Choice(list(EXPORTS)), help="The format, if not that of the output's suffix.")
@_OUTPUT
@force_flag
@import_options
def convert(
    files: tuple[Path, ...], to: StudyFormat | None, output: Path | None, force: bool, options: ImportOptions
) -> None:
    """Write a study in another format. What that format cannot hold is named on standard error.

    For Excalibur, an output NAME.dtt gets NAME.rls beside it, and NAME.readme.txt if anything is lost.
    Any other output is a zip archive of them.
    """
    from panelscore.studies.files import export_panel

    to = to or _BY_SUFFIX.get(output.suffix.lower() if output else "")
    if to is None:
        raise click.UsageError(f"Give --to, or an --output that ends in one of {', '.join(_BY_SUFFIX)}.")
    export = export_panel(read(files, options), to)
    show_warnings(export.warnings)
    if output and export.name.endswith(".zip") and output.suffix.lower() in EXPORTS[to].suffixes[:1]:
        write_files(dict(_unpacked(export, output)), force)
    else:
        write_files({output or Path(export.name): export.content}, force)


@click.command(cls=Command)
@click.option("--format", "kind", type=click.Choice(get_args(TableFormat)), help="[default: by the output, or xlsx]")
@_OUTPUT
@force_flag
def template(kind: TableFormat | None, output: Path | None, force: bool) -> None:
    """Write a spreadsheet to fill in. Overwrite its synthetic rows, and add a column for each further level."""
    from panelscore.studies import files

    export = files.template(kind or ("csv" if output and output.suffix.lower() == ".csv" else "xlsx"))
    write_files({output or Path(export.name): export.content}, force)


def _sections(found: ImportPreview) -> Iterator[str]:
    panel = found.panel
    yield (
        f"{printable(panel.name or 'Panel')} ({found.format})\n"
        f"levels:  {', '.join(map(level_name, panel.quantile_levels))}\n"
        f"experts: {found.n_experts}\n"
        f"items:   {found.n_items}, of which {found.n_calibration_items} with a realization\n"
        f"answers: {found.n_answers} whole, {found.n_partial_answers} partial, {found.n_skipped_answers} skipped"
    )
    whole = [{item: a for item, a in expert.assessments.items() if a and None not in a} for expert in panel.experts]
    yield table(["expert", "answers"], [[e.id, len(answers)] for e, answers in zip(panel.experts, whole, strict=True)])
    rows = []
    for item in panel.items:
        given = [answers[item.id] for answers in whole if item.id in answers]
        values = [value for answer in given for value in answer if value is not None]
        extremes = min(values, default=None), max(values, default=None)
        rows.append([item.id, item.scale, item.realization, len(given), *extremes])
    yield table(["item", "scale", "realization", "answers", "lowest", "highest"], rows, digits=7)


def _unpacked(export: Export, output: Path) -> Iterator[tuple[Path, bytes]]:
    with zipfile.ZipFile(io.BytesIO(export.content)) as archive:
        for name in archive.namelist():
            suffix = ".readme.txt" if name == "README.txt" else Path(name).suffix
            yield output if suffix == output.suffix.lower() else output.with_suffix(suffix), archive.read(name)


@click.command(cls=Command)
@study_files
@click.option(
    "-o",
    "--output",
    required=True,
    type=FILE,
    callback=replaceable_page,
    help="The HTML file, or - for standard output.",
)
@model_flags(ReportOptions, "shown", section="Report")
@settings_options
@import_options
def report(
    files: tuple[Path, ...], output: Path, shown: ReportOptions, settings: Settings, options: ImportOptions
) -> None:
    """Score one study from its files and write a report: one HTML page that prints well and loads nothing."""
    from panelscore.studies.reports import panel_report

    write_files({output: panel_report(read(files, options), settings, options=shown).encode()}, force=True)
