"""The panelscore command. A command's module is loaded only when it is called, so that `--help` is quick."""

import io
import pkgutil
import sys
from typing import Any

import click

from panelscore import __version__
from panelscore.errors import PanelscoreError

# Where each command is, and its line in the help.
LIBRARY_COMMANDS = {
    "score": ("panelscore.cli.score:score", "Score one study from its files."),
    "report": ("panelscore.cli.files:report", "Write a study's report as one HTML page."),
    "weightings": ("panelscore.cli.comparisons:weightings", "Put the ways to weigh a study's experts side by side."),
    "analyze": ("panelscore.cli.analyze:analyze", "Ask whether a study's weights can be trusted."),
    "compare": ("panelscore.cli.comparisons:compare", "Compare the tests of statistical accuracy over many studies."),
    "power": ("panelscore.cli.power:power", "Find how many calibration questions a study needs."),
    "inspect": ("panelscore.cli.files:inspect", "Show what is understood from a study's files."),
    "convert": ("panelscore.cli.files:convert", "Write a study in another format."),
    "template": ("panelscore.cli.files:template", "Write a spreadsheet to fill in."),
    "hub": ("panelscore.cli.hub:hub", "Validate, score, weigh and combine the forecasts of a hub."),
}
SERVICE_COMMANDS = {
    "serve": ("app.cli.serve:serve", "Serve the API."),
    "worker": ("app.cli.serve:worker", "Do background work for a service."),
    "keys": ("app.cli.database:keys", "Make, list and revoke API keys."),
    "migrate": ("app.cli.database:migrate", "Bring the database to this release's schema."),
    "backup": ("app.cli.database:backup", "Copy the database to a file."),
    "restore": ("app.cli.database:restore", "Fill an empty database from a backup."),
    "copy": ("app.cli.database:copy", "Copy a SQLite database to Postgres, whole."),
    "expire": ("app.cli.database:expire", "Delete the analyses that ended long ago."),
}
_COMMANDS = LIBRARY_COMMANDS | SERVICE_COMMANDS


def _has_service() -> bool:
    """The service lies beside the library. Any other package called `app` is the user's own, and is not imported."""
    from pathlib import Path

    return (Path(__file__).parents[2] / "app" / "cli" / "serve.py").is_file()


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in SERVICE_COMMANDS and not _has_service():
            raise click.ClickException(
                f"`{cmd_name}` needs the service. Install panelscore in place of panelscore-core."
            )
        return pkgutil.resolve_name(_COMMANDS[cmd_name][0]) if cmd_name in _COMMANDS else None

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[:2] == ["hub", "validate"]:  # the other commands of `hub` would double the time that it takes
            return "hub validate", pkgutil.resolve_name("panelscore.cli.validate:validate"), args[2:]
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, commands in (("Commands that need no server", LIBRARY_COMMANDS), ("The service", SERVICE_COMMANDS)):
            with formatter.section(title):
                formatter.write_dl([(name, about) for name, (_, about) in commands.items()])

    def main(self, *arguments: Any, **options: Any) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):  # a letter that the console lacks is spelt out, as \u0141
                stream.reconfigure(errors="backslashreplace")
        return super().main(*arguments, **options)

    def invoke(self, ctx: click.Context) -> Any:
        from panelscore.cli.terminal import error_lines, printable

        try:
            return super().invoke(ctx)
        except PanelscoreError as error:
            raise click.ClickException("\n".join(map(printable, error_lines(error)))) from error
        except BrokenPipeError:
            raise  # click ends quietly when the reader of a pipe has had enough
        except OSError as error:
            message = f"{error.filename}: {error.strerror}" if error.filename and error.strerror else str(error)
            raise click.ClickException(printable(message)) from error


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="panelscore")
def main() -> None:
    """Exact statistical accuracy, performance weights and pooled forecasts for panels of experts."""
