"""A database's rows as JSON, which loads into either kind of database at the schema version that it was made with."""

from base64 import b64decode, b64encode
from datetime import UTC, datetime

from sqlalchemy import MetaData

from app.storage import schema


def _tables(connection):
    found = MetaData()
    found.reflect(connection)
    return [table for table in found.sorted_tables if table.name != "alembic_version"]


def _encode(value):
    if isinstance(value, datetime):
        return {"time": value.replace(tzinfo=value.tzinfo or UTC).isoformat()}
    return {"bytes": b64encode(value).decode()} if isinstance(value, bytes) else value


def _decode(value):
    if not isinstance(value, dict):
        return value
    return datetime.fromisoformat(value["time"]) if "time" in value else b64decode(value["bytes"])


def dump_rows(database):
    with database.read() as connection:
        return {
            table.name: [
                {name: _encode(value) for name, value in row.items()}
                for row in connection.execute(table.select()).mappings()
            ]
            for table in _tables(connection)
        }


def load_rows(database, version, rows):
    schema.migrate(database, version)
    with database.write() as connection:
        for table in _tables(connection):
            connection.execute(table.delete())  # the default workspace is among the rows
            for row in rows[table.name]:
                connection.execute(table.insert().values({name: _decode(value) for name, value in row.items()}))
