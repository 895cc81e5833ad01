"""Back up and restore the whole database: every workspace, key, study, analysis and hub."""

from contextlib import closing
from pathlib import Path

from app.config import Config
from app.storage import backup, schema
from app.storage.database import Database


def back_up(config: Config, target: Path) -> None:
    """Copy the database as it is. It is not migrated first, since an upgrade is when a backup is wanted."""
    with closing(Database(config.database_url)) as database:
        backup.back_up(database, target)


def restore(config: Config, source: Path) -> None:
    with closing(Database(config.database_url)) as database:
        backup.restore(database, source)
        schema.migrate(database)
