"""panelscore inspect, convert, template and report: from a study's files to a view of them, or to another file."""

import io
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

import click

from panelscore.cli.flags import Command, model_flags
from panelscore.cli.options import import_options, read, settings_options, study_files
from panelscore.cli.output import FILE, check_ending, force_flag, replaceable_page, write_files
from panelscore.cli.terminal import printable, show_warnings, table
from panelscore.studies.models.imports import EXPORTS, ImportOptions, ImportPreview, StudyFormat
from panelscore.studies.models.items import is_complete
from panelscore.studies.models.report import ReportOptions
from panelscore.studies.models.settings import Settings
from panelscore.tables.files import Export, TableFormat
from panelscore.wording import level_name, plural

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
    check_ending(output, *EXPORTS[to].suffixes[:1], f".{EXPORTS[to].export_suffix}")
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
    check_ending(output, Path(export.name).suffix)
    write_files({output or Path(export.name): export.content}, force)


def _sections(found: ImportPreview) -> Iterator[str]:
    panel, n_others = found.panel, found.n_events + found.n_choices
    kinds = [plural(found.n_items - n_others, "quantity", "quantities"), plural(found.n_events, "event")]
    lines = [
        f"{printable(panel.name or 'Panel')} ({found.format})",
        f"levels:  {', '.join(map(level_name, panel.quantile_levels))}" * (n_others < found.n_items or not n_others),
        f"experts: {found.n_experts}",
        f"items:   {found.n_items}, of which {found.n_calibration_items} with a realization",
        f"kinds:   {', '.join(kinds)}, {plural(found.n_choices, 'choice')}" * (n_others > 0),
        f"answers: {found.n_answers} whole, {found.n_partial_answers} partial, {found.n_skipped_answers} skipped"
        + f"; {found.n_distributions} are histograms or distributions" * (found.n_distributions > 0),
    ]
    yield "\n".join(filter(None, lines))
    whole = [{item: a for item, a in expert.assessments.items() if is_complete(a)} for expert in panel.experts]
    yield table(["expert", "answers"], [[e.id, len(answers)] for e, answers in zip(panel.experts, whole, strict=True)])
    rows = []
    for item in panel.items:
        given = [answers[item.id] for answers in whole if item.id in answers]
        values = [value for answer in given for value in _numbers(answer)]
        form = ", ".join(item.choices or map(level_name, item.quantile_levels or ()))
        form = (item.scale if item.kind == "quantity" else item.kind) + f" ({form})" * bool(form)
        extremes = min(values, default=None), max(values, default=None)
        truth = ("no", "yes")[item.realization] if isinstance(item.realization, bool) else item.realization
        rows.append([item.id, form + ", annulled" * item.annulled, truth, len(given), *extremes])
    yield table(
        ["item", "form" if n_others else "scale", "realization", "answers", "lowest", "highest"], rows, digits=7
    )


def _numbers(answer: Any) -> list[float]:
    """The values or probabilities of an answer. Those of a distribution are its centre or its ends."""
    if isinstance(answer, list | float):
        return answer if isinstance(answer, list) else [answer]
    return [value for _, value, _ in answer.landmarks()]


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
