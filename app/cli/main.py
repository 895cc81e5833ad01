"""The panelscore command. Each module of this package lists its commands in `COMMANDS`."""

from typing import Any

import click

from app import __version__
from app.cli import analyses, database, files, hubs, keys, reports, score, serve, worker
from app.cli.terminal import printable
from app.errors import PanelscoreError


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except PanelscoreError as error:
            lines = [error.detail, *(f"  {fault}" for fault in error.faults)]
            raise click.ClickException("\n".join(map(printable, lines))) from error
        except BrokenPipeError:
            raise  # click ends quietly when the reader of a pipe has had enough
        except OSError as error:
            message = f"{error.filename}: {error.strerror}" if error.filename and error.strerror else str(error)
            raise click.ClickException(printable(message)) from error


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="panelscore")
def main() -> None:
    """Exact statistical accuracy, performance weights and pooled forecasts for panels of expert quantiles."""


for module in (score, files, reports, analyses, hubs, serve, worker, keys, database):
    for command in module.COMMANDS:
        main.add_command(command)
