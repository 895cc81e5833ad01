"""panelscore hub: the functions of `panelscore.hub` as commands."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click

from panelscore import hub as library
from panelscore.cli.flags import Command, Decorator, flags_of, given, naming_flags, scalar, stacked
from panelscore.cli.flags import from_flags as from_flags
from panelscore.cli.flags import on_flag as on_flag
from panelscore.cli.hub import summaries
from panelscore.cli.output import FILE, Destination, check_ending, force_flag, output_options, write_files
from panelscore.cli.terminal import printable, table
from panelscore.cli.terminal import show_warnings as show_warnings
from panelscore.cli.validate import validate
from panelscore.errors import InvalidInputError as InvalidInputError
from panelscore.hub.models.options import (
    BacktestOptions,
    Candidate,
    EnsembleOptions,
    EvaluationOptions,
    ReadingOptions,
    WeightsOptions,
)
from panelscore.hub.models.options import ScoringOptions as ScoringOptions
from panelscore.hub.output_types import METHODS
from panelscore.hub.report.standings import shown_warnings
from panelscore.hub.results import Evaluation as Evaluation
from panelscore.hub.results import format_notices
from panelscore.limits import load_limits as load_limits
from panelscore.tables.writer import csv_bytes
from panelscore.wording import plural

_SHARED = [name for name in Candidate.model_fields if name not in ("scheme", "name")]


class _Methods(click.Choice[str]):
    """A method, or methods by output type, which the options check."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        return value if "=" in value else super().convert(value, param, ctx)


@click.group()
def hub() -> None:
    """Work on a forecast hub, with no server. Counts and warnings go to standard error.

    DIR is the hub's folder, or one long table of forecasts as a CSV, Parquet or Arrow file.
    """


hub.add_command(validate)


def _command(*formats: str, named_by: str | None = None) -> Decorator:
    """A command on a hub and its truth, with these formats of output if it has any."""
    truth = "A file or folder of target data to use, and not the hub's own. Repeats."
    return stacked(
        hub.command(cls=Command),
        click.argument("folder", type=click.Path(exists=True, path_type=Path), metavar="DIR"),
        click.option("--truth", multiple=True, type=click.Path(path_type=Path), help=truth),
        click.option("--truth-target", metavar="TARGET", help="What target data with no target column is for."),
        *([output_options(*formats, named_by=named_by)] if formats else []),
    )


@_command("table", "json", "csv", "xlsx", "html")
@flags_of(EvaluationOptions, section="Scoring")
def evaluate(folder: Path, output: Destination, **flags: Any) -> None:
    """Score and rank every model: relative skill, coverage and statistical accuracy.

    The table shows the main columns, CSV and JSON have them all, and html is a leaderboard.
    """
    result = _run("evaluate", folder, **flags)
    page = partial(result.leaderboard, folder.resolve().name)
    if output.format in ("table", "html") and not output.table:
        result = result.model_copy(update={"warnings": shown_warnings(result)})
    output.emit(result, lambda: summaries.evaluation_sections(result), page, counts=summaries.counted(result))


@_command("table", "json", "csv", "xlsx")
@flags_of(WeightsOptions, section="Weighting")
def weights(output: Destination, **flags: Any) -> None:
    """Weigh the models of a round by what was known then. CSV is in hubEnsembles' format."""
    result = _run("weights", **flags)
    output.emit(result, lambda: summaries.weights_sections(result), counts=summaries.counted(result))


@_command("csv", "parquet", "json", "table", "xlsx", named_by="model_id")
@click.option("--weights", type=FILE, help="Your own table of model_id and weight, or a list of members.")
@click.option(
    "--method",
    type=_Methods(list(METHODS), case_sensitive=False),
    multiple=True,
    metavar="[TYPE=]mean|median|linear_pool",
    help="The weighted mean or median of the members' values, or the mixture of their CDFs. By output type it is given "
    "as quantile=median. Repeats.  [default: mean]",
)
@flags_of(EnsembleOptions, section="Combining", skip=["weights", "method"])
def ensemble(output: Destination, **flags: Any) -> None:
    """Combine the forecasts of a round. CSV and Parquet are a hubverse model-output file."""
    result = _run("ensemble", **flags)
    if output.path and output.is_folder:
        format = output.format or ("parquet" if format_notices(result.file, "csv") else "csv")
        output.path.mkdir(parents=True, exist_ok=True)
        name = f"{result.file.name}{f'-{output.table}' * (output.table not in (None, 'ensemble'))}"
        output = replace(output, format=format, path=output.path / f"{name}.{'txt' if format == 'table' else format}")
    if output.format in ("csv", "parquet") and not output.table:
        result.warnings += format_notices(result.file, output.format)
    output.emit(result, lambda: [table(*result.plain_table()[1:])], counts=summaries.counted(result))


@_command("table", "json", "csv", "xlsx", "html")
@click.option("--by-round", is_flag=True, help="A row for each round and candidate.")
@click.option(
    "--scheme",
    "candidates",
    multiple=True,
    metavar="'SCHEME [OPTION=VALUE]...'",
    help="A candidate, such as adaptive or 'inverse_wis power=2 method=median'. Repeats.  "
    "[default: equal, inverse_wis, sa]",
)
@click.option("--forecasts", type=FILE, help="Write every round's ensembles to this CSV file, as hubverse rows.")
@flags_of(Candidate, section="For every candidate that does not set its own", skip=["scheme", "name"])
@flags_of(BacktestOptions, section="Scoring", skip=["candidates", "forecasts"])
def backtest(
    output: Destination, by_round: bool, candidates: tuple[str, ...], forecasts: Path | None, **flags: Any
) -> None:
    """Compare schemes by what their ensembles would have scored, round by round."""
    _check_forecasts_file(forecasts, output)
    shared = given({name: flags.pop(name) for name in _SHARED})
    texts = candidates or [each.scheme for each in BacktestOptions().candidates]
    wanted = bool(forecasts) or output.table == "forecasts"
    result = _run("backtest", candidates=[shared | _candidate(text) for text in texts], forecasts=wanted, **flags)
    if forecasts:
        write_files({forecasts: csv_bytes(result.plain_table("forecasts"))}, output.force)
        result.forecasts = result.forecasts if output.table == "forecasts" else []
    if by_round and output.format in ("csv", "xlsx"):
        output = replace(output, table=output.table or "rounds")
    page = partial(result.report, flags["folder"].resolve().name)
    output.emit(result, lambda: summaries.backtest_sections(result, by_round), page, counts=summaries.counted(result))


@_command("table", "json", "csv", "xlsx")
@flags_of(ReadingOptions, section="Reading")
def check(output: Destination, **flags: Any) -> None:
    """List every flaw of a hub's files. The exit code is 1 if there is one.

    It looks at every round and output type, at the target data with all its versions, and at the config.
    """
    result = _run("check", **flags)
    output.emit(result, lambda: summaries.check_sections(result))
    if result.flaws:
        raise click.exceptions.Exit(1)


@_command()
@click.option("--config", type=FILE, required=True, help="The dashboard's predevals-config.yml.")
@click.option("-o", "--output", type=click.Path(file_okay=False, path_type=Path), required=True, help="A folder.")
@force_flag
@flags_of(ReadingOptions, section="Reading")
def dashboard(output: Path, force: bool, **flags: Any) -> None:
    """Write what the hubverse's evaluation dashboard reads: predevals-options.json and the folder scores."""
    if not force and any((output / name).exists() for name in ("predevals-options.json", "scores")):
        raise click.ClickException(f"{printable(str(output))} holds a dashboard. Give another --output, or --force.")
    result = _run("dashboard", **flags)
    result.write(output)
    show_warnings(result.warnings)
    click.echo(f"Wrote {plural(len(result.scores), 'table')} to {printable(str(output))}", err=True)


def _run(function: str, folder: Path, **flags: Any) -> Any:
    """What the library's function of that name gives. It is loaded only now, since Polars would slow the help down."""
    with naming_flags():
        return getattr(library, function)(folder, **given(flags))


def _check_forecasts_file(path: Path | None, output: Destination) -> None:
    """Before the work, so that a slip costs neither time nor a file."""
    if path is None:
        return
    check_ending(path, ".csv")
    if str(path) == "-" or path == output.path:
        raise click.BadParameter("give a CSV file of its own", param_hint="--forecasts")
    if path.is_file() and path.stat().st_size and not output.force:
        raise click.ClickException(f"{printable(str(path))} exists. Give another --forecasts, or --force.")


def _candidate(text: str) -> dict[str, object]:
    scheme, *options = re.split(r"[\s,:]+", text.strip())
    pairs = (option.partition("=") for option in options)
    own = {key.replace("-", "_"): value.split("+") if key == "by" else scalar(value) for key, _, value in pairs}
    return {"name": text, "scheme": scheme, **own}
