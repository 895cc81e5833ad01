"""panelscore weightings and compare."""

import textwrap
from collections.abc import Iterator
from operator import attrgetter
from pathlib import Path

import click

from panelscore.cli.flags import Command, model_flags
from panelscore.cli.options import import_options, read, settings_options, study_files
from panelscore.cli.output import FILE, Destination, output_options, replaceable_page, write_files
from panelscore.cli.terminal import WIDTH, show_warnings, table
from panelscore.studies.models.comparison import ComparisonSettings
from panelscore.studies.models.imports import ImportOptions
from panelscore.studies.models.settings import Settings
from panelscore.studies.results.record_tables import Comparison, WeightingComparison


@click.command(cls=Command)
@study_files
@output_options("table", "json", "csv", "xlsx")
@settings_options
@import_options
def weightings(files: tuple[Path, ...], output: Destination, settings: Settings, options: ImportOptions) -> None:
    """Which weighting should I use? The forecast preset and each weighting, against the plain median.

    Each is judged by its loss on items that it has not seen (lower is better), over that of the plain median of each
    quantile, or of the plain mean of probabilities. The tables are pools and advice. The mixtures also have the
    Classical Model's scores (higher is better) and a loss over that of equal weights, in weightings, weights and
    verdict.
    """
    from panelscore.studies.weighting_comparison import compare_weightings

    found = compare_weightings(read(files, options), settings)
    output.emit(found, lambda: _weighting_sections(found))


def _weighting_sections(found: WeightingComparison) -> Iterator[str]:
    losses = attrgetter("label", "loss_ratio", "loss_ratio_lower", "loss_ratio_upper", "coverage")
    for contest in found.contests:
        header = [f"pool of {contest.kind}", "loss ratio", "from", "to", "coverage"][
            : 4 + (contest.kind == "quantities")
        ]
        yield table(header, (losses(row)[: len(header)] for row in contest.pools), digits=3)
        yield textwrap.fill(contest.verdict.message, WIDTH)
    header = ["against equal weights", "SA", "information", "combined", "loss ratio", "from", "to"]
    scores = attrgetter("label", "sa", "information", "combined_score")
    yield table(header, ([*scores(row), *losses(row)[1:-1]] for row in found.weightings), digits=3)
    yield textwrap.fill(f"Among the mixtures: {found.verdict.message}", WIDTH)


@click.command(cls=Command)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path), metavar="DIR")
@click.option("--format", "output_format", type=click.Choice(["table", "json"]), default="table", show_default=True)
@click.option("--report", "page", type=FILE, callback=replaceable_page, help="Also write an HTML report with figures.")
@model_flags(ComparisonSettings, "settings", "Settings")
@import_options
def compare(
    folder: Path, output_format: str, page: Path | None, settings: ComparisonSettings, options: ImportOptions
) -> None:
    """Compare the tests of statistical accuracy over all the studies in a folder.

    This is the analysis of sections 5 to 7 of Nane and Cooke's paper. Warnings go to standard error.
    """
    from panelscore.studies.api import compare_folder

    found = compare_folder(folder, settings, options)
    if page:
        from panelscore.studies.reports import comparison_report

        write_files({page: comparison_report(found).encode()}, force=True)
    if str(page) == "-":
        return
    if output_format == "json":
        click.echo(found.model_dump_json(indent=2).encode())
        return
    click.echo("\n\n".join(_sections(found)))
    show_warnings(found.warnings)


def _sections(found: Comparison) -> Iterator[str]:
    counts, unbiased, mape, linked = found.counts, found.without_location_bias, found.mape, found.correlations
    bias, explained = found.location_bias, found.regression.adjusted_r_squared if found.regression else None

    def pair(by_test: dict[str, float | None], *tests: str) -> str:
        return _decimals(*(by_test[test] for test in tests))

    figures = {
        "Studies, calibration items": f"{counts.studies:,}, {counts.calibration_items:,}",
        "Experts, forecasts": f"{counts.experts:,}, {counts.forecasts:,}",
        "Experts left out": f"{counts.experts_left_out:,}",
        "Mean log10 SA: crps, chi2": pair(found.accuracy.mean_log10_sa, "crps", "chi2"),
        "Experts without location bias; their crps, chi2": (
            f"{unbiased.experts:,}; {pair(unbiased.mean_log10_sa, 'crps', 'chi2')}"
        ),
        "Experts with a bias of 0.2 or more; of 0.5": f"{bias.marked:,}; {bias.one_sided:,}",
        "log(crps / chi2) on bias and n: adjusted R2": _decimals(explained),
        "Pearson: ratio with bias, ratio with n, bias with n": _decimals(
            linked.ratio_with_bias, linked.ratio_with_n, linked.bias_with_n
        ),
        f"Experts with MAPE < {found.settings.mape_limit:g}; Spearman of MAPE with chi2, crps": (
            f"{mape.experts:,}; {pair(mape.spearman, 'chi2', 'crps')}"
        ),
    }
    yield table(["figure", "value"], figures.items())

    columns = (found.accuracy.mean_log10_sa, unbiased.mean_log10_sa, mape.spearman)
    rows = [[test, found.accuracy.rejected[test], *(pair(c, test) for c in columns)] for test in found.settings.tests]
    yield table(["test", "SA < 0.05", "mean log10 SA", "without bias", "Spearman with MAPE"], rows)

    tallest, bins = max(found.pit_histogram), len(found.pit_histogram)
    bars = [
        [f"{index / bins:.2f}-{(index + 1) / bins:.2f}", count, "#" * round(40 * count / (tallest or 1))]
        for index, count in enumerate(found.pit_histogram)
    ]
    if tallest:
        yield table(["PIT", "forecasts", ""], bars)


def _decimals(*values: float | None) -> str:
    return ", ".join("-" if value is None else f"{value:.3f}" for value in values)
