"""panelscore analyze and panelscore worker."""

import logging.config
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, get_args

import click
from pydantic import ValidationError

from app.cli.analyses.tables import result_tables
from app.cli.files import import_options, show_warnings
from app.cli.options import settings_options
from app.config import load_config
from app.logs import logging_config
from app.schemas.analyses.requests import AnalysisRequest
from app.schemas.files import ImportOptions
from app.schemas.problem import cause
from app.schemas.settings import Settings

_REQUESTS = {
    kind: model for model in get_args(AnalysisRequest) for kind in get_args(model.model_fields["kind"].annotation)
}


def _sizes(_context: click.Context, _option: click.Parameter, text: str | None) -> list[int] | None:
    try:
        return None if text is None else [int(size) for size in text.split(",")]
    except ValueError:
        raise click.BadParameter("give whole numbers with commas between them, such as 5,8") from None


@click.command()
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path), metavar="FILE...")
@click.option("--kind", type=click.Choice(list(_REQUESTS)), required=True)
@click.option("--max-excluded", type=int, help="Robustness: the most items or experts left out.  [default: 1]")
@click.option("--training-sizes", callback=_sizes, metavar="N,...", help="Cross-validation.  [default: every size]")
@click.option("--max-splits", type=int, help="Cross-validation: past this, splits are sampled.  [default: 50000]")
@click.option("--shuffles", type=int, help="Random expert.  [default: 1000]")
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
    files: tuple[Path, ...], kind: str, output_format: str, settings: Settings, options: ImportOptions, **sizes: Any
) -> None:
    """Ask whether a study's weights can be trusted, with no server.

    Robustness leaves out items or experts, cross_validation tries the weights against equal weights on items that they
    were not trained on, and random_expert shuffles the answers among the experts. Progress and warnings go to
    standard error.
    """
    from app.services import jobs
    from app.services.analyses import plan_work
    from app.services.files import load_paths, read_panel

    request = _request(kind, settings, sizes)
    imported = read_panel(load_paths(files), options)
    show_warnings(imported.warnings)
    work = plan_work(imported.panel, request, load_config())
    # Rows that are printed as they come would break the bar up.
    hidden = not sys.stderr.isatty() or (output_format == "csv" and sys.stdout.isatty())
    with click.progressbar(length=work.n_chunks, label=f"{work.n_rows:,} rows", file=sys.stderr, hidden=hidden) as bar:

        def chunks() -> Iterator[jobs.Chunk]:
            for number in range(work.n_chunks):
                chunk = work.run(number)
                if output_format == "csv":
                    lines = b"".join(jobs.rows_csv(chunk.rows))
                    click.echo(lines.partition(b"\n")[2] if number else lines, nl=False)  # the header only once
                bar.update(1)
                yield chunk

        if output_format == "json":
            result = jobs.run_here(work, work.n_chunks, lambda: bar.update(1))
        else:
            result = work.finish(chunks())
    if output_format == "json":
        click.echo(result.model_dump_json(indent=2).encode())
        return
    if output_format == "table":
        click.echo("\n\n".join(result_tables(imported.panel, result)))
    show_warnings(result.warnings)


def _request(kind: str, settings: Settings, sizes: dict[str, Any]) -> AnalysisRequest:
    model = _REQUESTS[kind]
    fields = {name: value for name, value in sizes.items() if value is not None}
    if unused := [name for name in fields if name not in model.model_fields]:
        raise click.UsageError(f"{_flag(unused[0])} does not apply to {kind}.")
    if "seed" in model.model_fields:
        fields["seed"] = settings.seed
    try:
        return model(kind=kind, settings=settings, **fields)
    except ValidationError as error:
        fault = error.errors()[0]
        raise click.BadParameter(cause(fault), param_hint=_flag(str(fault["loc"][0]))) from None


def _flag(field: str) -> str:
    return "--" + field.replace("_", "-")


@click.command()
@click.option(
    "--processes", type=click.IntRange(1), default=1, show_default=True, help="Each does one chunk at a time."
)
def worker(processes: int) -> None:
    """Do background work from the database (PANELSCORE_DATABASE_URL) until stopped.

    `serve` has workers of its own. Run this to add more, on any machine that reaches the same Postgres.
    """
    from app.services.scope import open_scope
    from app.worker import embedded_workers

    config = load_config().model_copy(update={"background_workers": processes})
    logging.config.dictConfig(logging_config(config.log_level))
    with closing(open_scope(config)) as scope:
        scope.migrate()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with embedded_workers(config), suppress(KeyboardInterrupt):
        while True:
            time.sleep(3600)


COMMANDS = [analyze, worker]
