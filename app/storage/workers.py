"""Which workers are alive."""

from datetime import datetime, timedelta

from sqlalchemy import Column, Connection, Table, Text, func, select

from app.storage.analyses import analyses
from app.storage.columns import IdType, Timestamp, insert_if_absent, metadata, now

workers = Table(
    "workers",
    metadata,
    Column("id", IdType, primary_key=True),
    Column("host", Text, nullable=False),
    Column("alive_until", Timestamp, nullable=False),
)


def _clock(connection: Connection) -> datetime:
    """Workers on Postgres may be on machines whose clocks differ, so they all ask the database."""
    return now() if connection.dialect.name == "sqlite" else connection.execute(select(func.now())).scalar_one()


def beat(connection: Connection, worker_id: str, host: str, seconds: float) -> None:
    """Count the worker as alive for this much longer."""
    moment = _clock(connection)
    alive_until = moment + timedelta(seconds=seconds)
    renewal = workers.update().where(workers.c.id == worker_id).values(alive_until=alive_until)
    if not connection.execute(renewal).rowcount:
        connection.execute(workers.delete().where(workers.c.alive_until < moment - timedelta(days=1)))
        insert_if_absent(connection, workers, id=worker_id, host=host, alive_until=alive_until)


def alive(connection: Connection) -> dict[str, str]:
    """The host of each worker that is alive, by its id."""
    query = select(workers.c.id, workers.c.host).where(workers.c.alive_until > _clock(connection))
    return {row.id: row.host for row in connection.execute(query)}


def are_awaited(connection: Connection, seconds: float) -> bool:
    """Whether an analysis has been begun, or has been queued for this long."""
    is_overdue = (analyses.c.status == "queued") & (analyses.c.created_at < now() - timedelta(seconds=seconds))
    return connection.scalar(select(analyses.c.id).where((analyses.c.status == "running") | is_overdue)) is not None


def retire(connection: Connection, worker_id: str) -> None:
    connection.execute(workers.delete().where(workers.c.id == worker_id))
