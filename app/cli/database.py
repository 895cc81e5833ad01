"""The commands on the database: panelscore migrate, backup, restore, copy, expire and keys."""

import json
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING

import click

from app.config import load_config
from panelscore.cli.terminal import table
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
    tables = {"studies": "studies", "revisions": "revisions", "scorings": "scorings", "hubs": "hubs"}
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


@click.group()
def keys() -> None:
    """Make, list and revoke the API keys in the database (PANELSCORE_DATABASE_URL)."""


@keys.command()
@click.option("--workspace", default="default", show_default=True, help="It is made if it is new.")
@click.option("--name", default="", help="A note on whose key it is.")
@click.option("--read-only", is_flag=True, help="The key can read and score, but not store or delete.")
def create(workspace: str, name: str, read_only: bool) -> None:
    """Print a new key. Only its hash is stored, so it cannot be shown again.

    From the first key on, every request needs one. Studies stored before that are in the workspace `default`.
    """
    from app.services.keys import create_key

    key, secret = create_key(migrated_scope(), workspace, name, read_only)
    click.echo(f"Made key {key.id} for workspace {key.workspace_id}. It is shown only this once:", err=True)
    click.echo(secret)


@keys.command("list")
@click.option("--format", "output_format", type=click.Choice(["table", "json"]), default="table", show_default=True)
def list_(output_format: str) -> None:
    """List the keys, without their secrets."""
    from app.services.keys import list_keys

    found = list_keys(migrated_scope())
    if output_format == "json":
        click.echo(json.dumps([key.model_dump(mode="json") for key in found], indent=2))
        return
    rows = []
    for key in found:
        access = "revoked" if key.revoked_at else "read-only" if key.read_only else "read-write"
        rows.append([key.id, key.workspace_id, key.name, access, f"{key.created_at:%Y-%m-%d}"])
    click.echo(table(["id", "workspace", "name", "access", "made"], rows))


@keys.command()
@click.argument("key_id")
def revoke(key_id: str) -> None:
    """Revoke a key, by the id that `list` shows. It stops working at once."""
    from app.services.keys import revoke_key

    revoke_key(migrated_scope(), key_id)
    click.echo("Revoked.")
