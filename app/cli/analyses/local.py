"""An analysis of files, in this process."""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import click

from app.cli.files import show_warnings
from app.config import load_config
from app.schemas.analyses.requests import AnalysisRequest
from app.schemas.files import ImportOptions
from app.schemas.jobs import AnalysisResult
from app.services import jobs
from app.services.analyses import plan_work
from app.services.files import load_paths, read_panel


def analyze_files(
    files: Sequence[Path], options: ImportOptions, request: AnalysisRequest, output_format: str
) -> tuple[str | None, AnalysisResult]:
    """The study's name and the result, which has rows only for JSON. CSV is printed as it comes."""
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
            return imported.panel.name, jobs.run_here(work, work.n_chunks, lambda: bar.update(1))
        return imported.panel.name, work.finish(chunks())
