"""panelscore hub check."""

from collections import Counter
from pathlib import Path
from typing import Any

import click

from panelscore.cli.flags import Command, flags_of, from_flags
from panelscore.cli.hub.common import hub_source, naming_flags
from panelscore.cli.output import Output, output_options
from panelscore.cli.terminal import printable, show_warnings
from panelscore.hub.models.flaws import HubCheck
from panelscore.hub.models.options import ReadingOptions
from panelscore.limits import load_limits


@click.command(cls=Command)
@hub_source
@output_options("table", "json", "csv", "xlsx")
@flags_of(ReadingOptions, section="Reading")
def check(folder: Path, truth: tuple[Path, ...], truth_target: str | None, output: Output, **flags: Any) -> None:
    """List every flaw of a hub's files. The exit code is 1 if there is one.

    It looks at every round and output type, at the target data with all its versions, and at the config.
    """
    from panelscore.hub.checking import check_hub

    with naming_flags():
        result = check_hub(folder, from_flags(ReadingOptions, flags), load_limits(), truth, truth_target)
    output.emit(result, lambda: _sections(result))
    if output.format != "json" or output.table:
        show_warnings(result.warnings)
    if result.flaws:
        raise click.exceptions.Exit(1)


def _sections(result: HubCheck) -> list[str]:
    from panelscore.wording import plural

    read = f"{plural(result.forecasts, 'forecast')} in {plural(result.files, 'file')}"
    if not result.flaws:
        return [f"No flaws: {read}."]
    kinds = ", ".join(f"{count:,} {code}" for code, count in Counter(flaw.code for flaw in result.flaws).most_common())
    lines = "\n".join(printable(f"{flaw} [{flaw.code}]") for flaw in result.flaws)
    return [lines, f"{plural(len(result.flaws), 'flaw')} ({kinds}). Read: {read}."]
