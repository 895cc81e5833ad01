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

# A longer table is a crowd, of which the terminal shows a tenth as many.
_MOST_EXPERTS = 200


@click.command(cls=Command)
@study_files
@output_options("table", "json", "csv", "xlsx")
@settings_options
@import_options
def score(files: tuple[Path, ...], output: Destination, settings: Settings, options: ImportOptions) -> None:
    """Score one study from its files: a table, a workbook, panel JSON, Excalibur, Anduryl, elicipy or SHELF.

    The tables are experts, quantiles and probabilities (the pooled forecast), answers, settings and warnings. The flags
    that ask for them add exceedance, samples, groups, group_quantiles and group_probabilities. CSV has the first unless
    --table names another, such as moments, and a workbook has them all. Warnings go to standard error.
    """
    from panelscore.studies import scoring

    panel = read(files, options)
    settings.detail |= output.table == "answers"
    result = scoring.score(panel, settings)
    output.emit(result, lambda: _sections(panel, result))


def _sections(panel: Panel, result: Result) -> Iterator[str]:
    settings, pooled = result.settings, result.decision_maker
    yield f"{printable(panel.name or 'Panel')}: {in_short(settings, short_cutoff(result))}"

    # A test that saw none of the items would be a column of dashes.
    tests = [test for test in settings.tests if pooled.brier is None or any(pooled.bin_counts) or test == "crps"]
    briers = ["Brier"] * bool(result.outcomes)

    def row(name: str, scores: Scores, weight: float | None) -> list[object]:
        values = *(scores.tests[test].p_value for test in tests), *(scores.brier for _ in briers)
        return [name, scores.n_calibration, *values, scores.information, scores.combined_score, weight]

    header = ["expert", "n", *(f"SA {test}" for test in tests), *briers, "information", "combined", "weight"]
    shown = result.experts
    if len(shown) > _MOST_EXPERTS:
        shown = sorted(shown, key=lambda expert: -expert.weight)[: _MOST_EXPERTS // 10]
        yield f"The {len(shown)} of {len(result.experts):,} experts with most weight. --format csv has them all."
    yield table(header, [*(row(e.id, e, e.weight) for e in shown), row("(decision maker)", pooled, None)])

    if pooled.quantiles:
        levels, items = all_levels(result), (item for item in panel.items if item.id in pooled.quantiles)
        rows = ([item.id, *map(by_level(result, pooled, item.id).get, levels), item.realization] for item in items)
        yield table(["pooled forecast", *map(level_name, levels), "realization"], rows, digits=5)
    if pooled.probabilities:
        truths = {item.id: item.realization for item in panel.items}
        chances = ([*row, _happened(truths[str(row[0])], row[1])] for row in result.plain_table("probabilities").rows)
        yield table(["pooled forecast", "outcome", "probability", "happened"], chances)

    for name in ("exceedance", "groups", "group_quantiles", "group_probabilities"):
        if name in result.table_names:
            _, columns, found = result.plain_table(name)
            yield table(columns, ([group or "(all)", *rest] for group, *rest in found) if settings.groups else found)
    if "samples" in result.table_names:
        yield "--table samples gives the samples."


def _happened(truth: object, outcome: object) -> str | None:
    return None if truth is None else "yes" if truth in (True, outcome) else "no"
