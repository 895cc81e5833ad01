"""panelscore analyze."""

from pathlib import Path
from typing import Any, get_args

import click

from panelscore.cli.analyses.tables import result_tables
from panelscore.cli.flags import Command, flags_of, from_flags, given
from panelscore.cli.options import import_options, settings_options
from panelscore.cli.terminal import show_warnings
from panelscore.studies.models.analysis_requests import ANALYSES, AnalysisRequest
from panelscore.studies.models.imports import ImportOptions
from panelscore.studies.models.settings import Settings


@click.command(cls=Command)
@click.argument("files", nargs=-1, type=click.Path(path_type=Path), metavar="[FILE]...")
@click.option("--kind", type=click.Choice(list(ANALYSES)), required=True)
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
        from panelscore.cli.analyses.local import analyze_files

        name, result = analyze_files(files, options, request, output_format)
    else:
        from panelscore.cli.analyses.remote import analyze_stored

        name, result = analyze_stored(url, study_id, revision, request, output_format)
    if output_format == "json":
        click.echo(result.model_dump_json(indent=2).encode())
        return
    if output_format == "table":
        click.echo("\n\n".join(result_tables(name, result)))
    show_warnings(result.warnings)


def _request(kind: str, settings: Settings, flags: dict[str, Any]) -> AnalysisRequest:
    model = ANALYSES[kind].request
    if unused := [name for name in given(flags) if name not in model.model_fields]:
        raise click.UsageError(f"--{unused[0].replace('_', '-')} does not apply to {kind}.")
    seed = settings.seed if "seed" in model.model_fields else None
    return from_flags(model, flags | {"kind": kind, "settings": settings, "seed": seed})
