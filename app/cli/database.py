"""panelscore migrate."""

import click

from app.cli.keys import migrated_scope


@click.command()
def migrate() -> None:
    """Bring the database (PANELSCORE_DATABASE_URL) to this release's schema. `serve` does so too."""
    migrated_scope()
    click.echo("The database is up to date.")


COMMANDS = [migrate]
