"""Back up, restore and copy the whole database: every workspace, key, study, analysis and hub."""

from contextlib import closing
from pathlib import Path
from urllib.parse import quote

from app.config import Config
from app.storage import backups, schema
from app.storage.database import Database


def back_up(config: Config, target: Path) -> None:
    """Copy the database as it is. It is not migrated first, since an upgrade is when a backup is wanted."""
    with closing(Database(config.database_url)) as database:
        backups.back_up(database, target)


def restore(config: Config, source: Path) -> None:
    with closing(Database(config.database_url)) as database:
        backups.restore(database, source)
        schema.migrate(database)


def copy_to_postgres(source: str, target_url: str) -> dict[str, int]:
    """`source` is a SQLite file or its URL. Returns the number of rows in each table."""
    source_url = source if "://" in source else f"sqlite:///{quote(source)}"
    with closing(Database(source_url)) as old, closing(Database(target_url)) as new:
        return backups.copy_to_postgres(old, new)
