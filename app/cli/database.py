"""panelscore migrate, backup, restore, copy and expire."""

from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING

import click

from app.config import load_config
from panelscore.wording import plural

if TYPE_CHECKING:
    from app.services.scope import Scope


def migrated_scope() -> "Scope":
    """The configured database, migrated, and open until the command ends."""
    from app.services.scope import open_scope

    scope = open_scope(load_config())
    click.get_current_context().call_on_close(scope.close)
    scope.migrate()
    return scope


@click.command()
def migrate() -> None:
    """Bring the database to this release's schema, as `serve` does too."""
    migrated_scope()
    click.echo("The database is up to date.")


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
def backup(file: Path) -> None:
    """Copy the database (PANELSCORE_DATABASE_URL) to a new FILE. The service may keep running."""
    from app.services import backups

    backups.back_up(load_config(), file)
    click.echo(f"Wrote {file}.")


@click.command()
@click.argument("file", type=click.Path(path_type=Path, exists=True, dir_okay=False))
def restore(file: Path) -> None:
    """Fill an empty database (PANELSCORE_DATABASE_URL) from a backup."""
    from app.services import backups

    backups.restore(load_config(), file)
    click.echo("Restored.")


@click.command()
@click.argument("source")
@click.argument("target", required=False)
def copy(source: str, target: str | None) -> None:
    """Copy a SQLite database whole into an empty Postgres one: ids, revisions, keys, hubs and analyses.

    SOURCE is the SQLite file or its URL, and is not changed. TARGET is a postgresql:// URL, by default
    PANELSCORE_DATABASE_URL. Stop the old service first, or what it stores from now on stays behind.
    """
    from app.services import backups

    counts = backups.copy_to_postgres(source, target or load_config().database_url)
    tables = {"studies": "studies", "study_revisions": "revisions", "scorings": "scorings", "hubs": "hubs"}
    tables |= {"analyses": "analyses", "api_keys": "keys"}
    click.echo("Copied. " + ", ".join(f"{name}: {counts[table]:,}" for table, name in tables.items()).capitalize())


@click.command()
@click.option(
    "--older-than",
    "days",
    type=click.IntRange(0, 36_500),
    required=True,
    metavar="DAYS",
    help="How many days ago an analysis must have ended.",
)
@click.option("--workspace", help="Only this workspace's analyses. By default those of all.")
@click.option("--dry-run", is_flag=True, help="Count them, and delete nothing.")
def expire(days: int, workspace: str | None, dry_run: bool) -> None:
    """Delete old analyses, with their rows, from the database (PANELSCORE_DATABASE_URL).

    Those that are queued or running stay, as do studies, scorings and hubs. The service may keep running.
    """
    from app.services.analyses import expire_analyses

    count = expire_analyses(migrated_scope(), timedelta(days=days), workspace, dry_run=dry_run)
    click.echo(f"{'Would delete' if dry_run else 'Deleted'} {plural(count, 'analysis', 'analyses')}.")
