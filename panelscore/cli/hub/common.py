"""What the commands on hubs share: where the data is, and the run from flags to a result."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from panelscore.cli.flags import from_flags, on_flag, stacked
from panelscore.cli.output import Output
from panelscore.cli.terminal import show_warnings
from panelscore.errors import InvalidInputError
from panelscore.hub.models.requests import AnyOptions
from panelscore.hub.models.results import HubResult
from panelscore.limits import load_limits

hub_source = stacked(
    click.argument("folder", type=click.Path(exists=True, path_type=Path), metavar="DIR"),
    click.option(
        "--truth",
        multiple=True,
        type=click.Path(path_type=Path),
        help="A file or folder of target data to use, and not the hub's own. Repeats.",
    ),
    click.option("--truth-target", metavar="TARGET", help="What target data with no target column is for."),
)


def run(kind: type[AnyOptions], folder: Path, truth: tuple[Path, ...], truth_target: str | None, **flags: Any) -> Any:
    """The result that options of this kind ask for."""
    from panelscore.hub.analyses import analyse
    from panelscore.hub.data.sources import load_hub

    options = from_flags(kind, flags)
    with naming_flags():
        return analyse(load_hub(folder, options, load_limits(), truth, truth_target), options)


@contextmanager
def naming_flags() -> Iterator[None]:
    """A refusal that points at an option names its flag."""
    try:
        yield
    except InvalidInputError as error:
        error.faults = tuple(map(on_flag, error.faults))
        raise


def show_counts(result: HubResult, output: Output) -> None:
    """The counts and the warnings, unless they are in the output."""
    if output.format == "json" and not output.table:
        return
    from panelscore.wording import plural

    counts = result.counts
    skipped = [plural(n, noun) for n, noun in ((counts.files_skipped, "file"), (counts.rows_skipped, "row")) if n]
    click.echo(
        f"{counts.forecasts:,} forecasts in {counts.files:,} files: {counts.used:,} used, "
        f"{counts.filtered_out:,} filtered out, {counts.without_truth:,} without truth, {counts.refused:,} refused"
        + (f"; passed over: {' and '.join(skipped)}" if skipped else ""),
        err=True,
    )
    show_warnings(result.warnings)
