"""panelscore score."""

from collections.abc import Iterator
from pathlib import Path

import click

from panelscore.cli.flags import Command
from panelscore.cli.options import import_options, in_short, read, settings_options, study_files
from panelscore.cli.output import Destination, output_options
from panelscore.cli.terminal import printable, table
from panelscore.studies.models.imports import ImportOptions
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.result import Scores
from panelscore.studies.models.settings import Settings
from panelscore.studies.results.score_tables import Result, all_levels, by_level, short_cutoff
from panelscore.wording import level_name


@click.command(cls=Command)
@study_files
@output_options("table", "json", "csv", "xlsx")
@settings_options
@import_options
def score(files: tuple[Path, ...], output: Destination, settings: Settings, options: ImportOptions) -> None:
    """Score one study from its files: a table, a workbook, panel JSON, Excalibur, Anduryl, elicipy or SHELF.

    The tables are experts, quantiles (the pooled forecast), answers, settings and warnings. The flags that ask for
    them add exceedance, samples, groups and group_quantiles. CSV has the first unless --table names another, and a
    workbook has them all. Warnings go to standard error.
    """
    from panelscore.studies import scoring

    panel = read(files, options)
    settings.detail |= output.table == "answers"
    result = scoring.score(panel, settings)
    output.emit(result, lambda: _sections(panel, result))


def _sections(panel: Panel, result: Result) -> Iterator[str]:
    settings, pooled = result.settings, result.decision_maker
    yield f"{printable(panel.name or 'Panel')}: {in_short(settings, short_cutoff(result))}"

    def row(name: str, scores: Scores, weight: float | None) -> list[object]:
        tests = (scores.tests[test].p_value for test in settings.tests)
        return [name, scores.n_calibration, *tests, scores.information, scores.combined_score, weight]

    header = ["expert", "n", *(f"SA {test}" for test in settings.tests), "information", "combined", "weight"]
    yield table(header, [*(row(e.id, e, e.weight) for e in result.experts), row("(decision maker)", pooled, None)])

    levels, items = all_levels(result), (item for item in panel.items if item.id in pooled.quantiles)
    rows = ([item.id, *map(by_level(result, pooled, item.id).get, levels), item.realization] for item in items)
    yield table(["pooled forecast", *map(level_name, levels), "realization"], rows, digits=5)

    for name in ("exceedance", "groups", "group_quantiles"):
        if name in result.table_names:
            _, columns, found = result.plain_table(name)
            yield table(columns, ([group or "(all)", *rest] for group, *rest in found) if settings.groups else found)
    if "samples" in result.table_names:
        yield "--table samples gives the samples."
