"""panelscore weightings."""

import textwrap
from collections.abc import Iterator
from pathlib import Path

import click

from panelscore.cli.flags import Command
from panelscore.cli.options import import_options, read, settings_options, study_files
from panelscore.cli.output import Output, output_options
from panelscore.cli.terminal import WIDTH, show_warnings, table
from panelscore.studies.models.imports import ImportOptions
from panelscore.studies.models.settings import Settings
from panelscore.studies.results.comparison_tables import WeightingComparison


@click.command(cls=Command)
@study_files
@output_options("table", "json", "csv", "xlsx")
@settings_options
@import_options
def weightings(files: tuple[Path, ...], output: Output, settings: Settings, options: ImportOptions) -> None:
    """Which weighting should I use? Equal, global, item, optimised and skill weights side by side.

    Each has the Classical Model's scores (higher is better), and its loss on left-out items over that of equal weights
    (lower is better). The tables are weightings, weights and verdict.
    """
    from panelscore.studies.weighting_comparison import compare_weightings

    found = compare_weightings(read(files, options), settings)
    output.emit(found, lambda: _sections(found))
    if output.format != "json" or output.table:
        show_warnings(found.warnings)


def _sections(found: WeightingComparison) -> Iterator[str]:
    header = ["weighting", "SA", "information", "combined", "loss ratio", "from", "to", "coverage"]
    rows = [
        [
            w.label,
            w.sa,
            w.information,
            w.combined_score,
            w.loss_ratio,
            w.loss_ratio_lower,
            w.loss_ratio_upper,
            w.coverage,
        ]
        for w in found.weightings
    ]
    yield table(header, rows, digits=3)
    yield textwrap.fill(found.verdict.message, WIDTH)
