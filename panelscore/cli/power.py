"""panelscore power."""

from collections.abc import Iterator

import click

from panelscore.cli.flags import Command, model_flags
from panelscore.cli.output import Destination, output_options
from panelscore.cli.terminal import table
from panelscore.limits import load_limits
from panelscore.rules.models.power import PowerRequest
from panelscore.rules.power import ENOUGH, Power, simulate


@click.command(cls=Command)
@model_flags(PowerRequest, "request", "The study")
@output_options("table", "json", "csv", "xlsx")
def power(request: PowerRequest, output: Destination) -> None:
    """How many calibration questions do I need? Each test's size and power, from a seeded simulation.

    The size is how often a test rejects an accurate expert. The power is how often it rejects one who is overconfident
    (half the right width), underconfident (twice), biased (by 0.75 standard deviations) or both biased (by 1) and
    underconfident. For events the same numbers act on the log odds. The warnings of a scoring follow the tests.
    """
    found = simulate(request, load_limits())
    output.emit(found, lambda: _sections(found))


def _sections(found: Power) -> Iterator[str]:
    _, header, rows = found.plain_table("rows")
    yield f"Percent of experts with p < {found.settings.significance:g}: the accurate (size), and those with a fault."
    yield table(header, ([round(100 * v) if isinstance(v, float) else v for v in row] for row in rows))
    yield f"The fewest of these numbers of items that catch {ENOUGH:.0%} of them:"
    yield table(*found.plain_table("items_needed")[1:])
