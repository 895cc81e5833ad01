"""panelscore analyze: of files in this process, or of a stored study by a server's workers."""

import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, get_args

import click

from panelscore.chunks import Chunk, run_here
from panelscore.cli.flags import Command, flags_of, from_flags, given
from panelscore.cli.options import import_options, in_short, read, settings_options
from panelscore.cli.terminal import printable, show_warnings, table
from panelscore.limits import load_limits
from panelscore.models.base import AnalysisResult
from panelscore.studies.analyses import plan_work
from panelscore.studies.models.analysis_requests import ANALYSES, AnalysisRequest
from panelscore.studies.models.analysis_results import OutOfSample
from panelscore.studies.models.imports import ImportOptions
from panelscore.studies.models.settings import Settings
from panelscore.studies.results.record_tables import CrossValidationResult, RandomExpertResult, RobustnessResult
from panelscore.tables.records import records_table
from panelscore.tables.writer import csv_bytes
from panelscore.wording import level_name

_KINDS = " ".join(f"{kind}: {about.question}" for kind, about in ANALYSES.items())
_STEPS = 1000


@click.command(cls=Command)
@click.argument("files", nargs=-1, type=click.Path(path_type=Path), metavar="[FILE]...")
@click.option("--kind", type=click.Choice(list(ANALYSES)), required=True, help=_KINDS)
@flags_of(*get_args(AnalysisRequest), section="The analysis", skip=["kind", "seed", "settings"])
@click.option("--study", "study_id", metavar="ID", help="A stored study in place of files. The server does the work.")
@click.option("--revision", type=int, help="With --study.  [default: the latest]")
@click.option(
    "--url",
    envvar="PANELSCORE_URL",
    default="http://127.0.0.1:8000",
    show_default=True,
    show_envvar=True,
    help="With --study: the server. Its key, if it needs one, is read from PANELSCORE_API_KEY.",
)
@click.option(
    "--format",
    "output_format",
    type=click.Choice(["table", "json", "csv"]),
    default="table",
    show_default=True,
    help="The summary, the whole result, or the rows.",
)
@settings_options
@import_options
def analyze(
    files: tuple[Path, ...],
    kind: str,
    study_id: str | None,
    revision: int | None,
    url: str,
    output_format: str,
    settings: Settings,
    options: ImportOptions,
    **fields: Any,
) -> None:
    """Ask whether a study's weights can be trusted. Files need no server.

    Robustness leaves out items or experts, cross_validation tries the weights against equal weights on items that they
    were not trained on, and random_expert shuffles the answers among the experts. Progress and warnings go to
    standard error.
    """
    if bool(files) == (study_id is not None):
        raise click.UsageError("Give either a study's files or --study.")
    if files and revision is not None:
        raise click.UsageError("--revision needs --study.")
    request = _request(kind, settings, fields)
    if study_id is None:
        name, result = _analyze_files(files, options, request, output_format)
    else:
        name, result = _analyze_stored(url, study_id, revision, request, output_format)
    if output_format == "json":
        click.echo(result.model_dump_json(indent=2).encode())
        return
    if output_format == "table":
        click.echo("\n\n".join(_sections(name, result)))
    show_warnings(result.warnings)


def _request(kind: str, settings: Settings, flags: dict[str, Any]) -> AnalysisRequest:
    model = ANALYSES[kind].request
    if unused := [name for name in given(flags) if name not in model.model_fields]:
        raise click.UsageError(f"--{unused[0].replace('_', '-')} does not apply to {kind}.")
    seed = settings.seed if "seed" in model.model_fields else None
    return from_flags(model, flags | {"kind": kind, "settings": settings, "seed": seed})


def _analyze_files(
    files: Sequence[Path], options: ImportOptions, request: AnalysisRequest, output_format: str
) -> tuple[str | None, AnalysisResult]:
    """The study's name and the result, which has rows only for JSON. CSV is printed as it comes."""
    panel = read(files, options)
    work = plan_work(panel, request, load_limits())
    # Rows that are printed as they come would break the bar up.
    hidden = not sys.stderr.isatty() or (output_format == "csv" and sys.stdout.isatty())
    with click.progressbar(length=work.n_chunks, label=f"{work.n_rows:,} rows", file=sys.stderr, hidden=hidden) as bar:

        def chunks() -> Iterator[Chunk]:
            for number in range(work.n_chunks):
                chunk = work.run(number)
                if output_format == "csv":
                    lines = csv_bytes(records_table(chunk.rows))
                    click.echo(lines.partition(b"\n")[2] if number else lines, nl=False)  # the header only once
                bar.update(1)
                yield chunk

        if output_format == "json":
            return panel.name, run_here(work, work.n_chunks, lambda: bar.update(1))
        return panel.name, work.finish(chunks())


def _analyze_stored(
    url: str, study_id: str, revision: int | None, request: AnalysisRequest, output_format: str
) -> tuple[str | None, AnalysisResult]:
    """As `_analyze_files`. The analysis stays on the server, and goes on if this command is interrupted."""
    from panelscore.client import Client, ClientError

    try:
        with Client(url, os.environ.get("PANELSCORE_API_KEY") or None) as client:
            analysis = client.analyses.create(study_id, request, revision=revision)
            name = client.studies.get(study_id, revision=analysis.revision).panel.name
            click.echo(f"Analysis {analysis.id}", err=True)
            with click.progressbar(length=_STEPS, file=sys.stderr, hidden=not sys.stderr.isatty()) as bar:
                result = client.analyses.wait(
                    analysis.id, on_progress=lambda done: bar.update(round(done * _STEPS) - bar.pos)
                ).result
            assert result is not None
            if output_format == "csv":
                click.echo(client.analyses.export(analysis.id).content, nl=False)
            elif output_format == "json" and result.next_cursor:
                rows = list(client.analyses.rows(analysis.id))
                return name, result.model_validate(dict(result) | {"rows": rows, "next_cursor": None})
            return name, result
    except ClientError as error:
        raise click.ClickException("\n".join(map(printable, str(error).splitlines()))) from error


def _sections(name: str | None, result: AnalysisResult) -> Iterator[str]:
    title = f"{printable(name or 'Panel')}: {result.kind.replace('_', ' ')}"
    match result:
        case RobustnessResult():
            yield f"{title}, {in_short(result.settings)}"
            yield from _robustness(result)
        case CrossValidationResult():
            splits = "every split" if result.exhaustive else "sampled splits"
            yield f"{title}, {in_short(result.settings)}; {splits}, scored by {result.evaluation_test}"
            yield _cross_validation(result)
        case RandomExpertResult():
            yield f"{title}, {result.settings.test} test, {result.shuffles:,} shuffles, seed {result.seed}"
            yield _random_expert(result)


def _robustness(result: RobustnessResult) -> Iterator[str]:
    first = result.by_size[0]
    rows: list[list[object]] = [[0, 1, *[first.sa.baseline] * 2, *[first.information.baseline] * 2, None, None]]
    for size in result.by_size:
        scores = (size.sa.lowest, size.sa.highest, size.information.lowest, size.information.highest)
        rows.append([size.n_excluded, size.n_subsets, *scores, size.largest_shift, _ids(size.sa.lowest_without)])
    header = ["left out", "sets", "SA from", "to", "information from", "to", "largest shift", "lowest SA without"]
    yield table(header, rows)

    if targets := [target for target in result.targets if target.baseline]:
        rows = []
        for target in targets:
            moves = result.by_level(target)
            pooled = target.baseline or []  # the likeliest outcome is shown, or the middle level
            at = [*moves][pooled.index(max(pooled)) if target.id in result.outcomes else len(moves) // 2]
            name = at if isinstance(at, str) else level_name(at)
            rows.append([target.id, name, *moves[at], target.largest_shift, _ids(target.largest_shift_without)])
        yield table(["target", "at", "pooled", "from", "to", "largest shift", "without"], rows)
        also = ", or the change in a probability" * any(target.id in result.outcomes for target in targets)
        yield f"A shift is a quantile's move over the distance between the whole panel's outer quantiles{also}."


def _ids(ids: list[str] | None) -> str | None:
    return None if ids is None else ", ".join(ids)


def _cross_validation(result: CrossValidationResult) -> str:
    def cells(comparison: OutOfSample) -> list[object]:
        sides = (comparison.trained, comparison.equal)
        means = [side and getattr(side, name) for name in ("sa", "information") for side in sides]
        return [*means, comparison.ratio_of_means, comparison.geometric_mean_ratio, comparison.win_share]

    header = ["training", "splits", "SA", "equal", "information", "equal", "ratio of means", "geomean ratio", "wins"]
    rows = [[str(size.training_size), size.n_splits, *cells(size)] for size in result.by_size]
    return table(header, [*rows, ["all", sum(size.n_splits for size in result.by_size), *cells(result.overall)]], 3)


def _random_expert(result: RandomExpertResult) -> str:
    rows = [
        [name, test.observed, test.shuffled_mean, test.p_value, "yes" if test.stands_out else "no"]
        for name, test in result.statistics.items()
    ]
    return table(["statistic", "real panel", "mean of shuffles", "p-value", "stands out"], rows)
