"""Which workers are alive."""

from datetime import datetime, timedelta

from sqlalchemy import Column, Connection, Table, func, select

from app.storage.columns import IdType, Timestamp, insert_if_absent, metadata, now

workers = Table(
    "workers",
    metadata,
    Column("id", IdType, primary_key=True),
    Column("alive_until", Timestamp, nullable=False),
)


def _clock(connection: Connection) -> datetime:
    """Workers on Postgres may be on machines whose clocks differ, so they all ask the database."""
    return now() if connection.dialect.name == "sqlite" else connection.execute(select(func.now())).scalar_one()


def beat(connection: Connection, worker_id: str, seconds: float) -> None:
    """Count the worker as alive for this much longer."""
    moment = _clock(connection)
    alive_until = moment + timedelta(seconds=seconds)
    renewal = workers.update().where(workers.c.id == worker_id).values(alive_until=alive_until)
    if not connection.execute(renewal).rowcount:
        connection.execute(workers.delete().where(workers.c.alive_until < moment - timedelta(days=1)))
        insert_if_absent(connection, workers, id=worker_id, alive_until=alive_until)


def alive(connection: Connection) -> set[str]:
    return set(connection.scalars(select(workers.c.id).where(workers.c.alive_until > _clock(connection))))


def retire(connection: Connection, worker_id: str) -> None:
    connection.execute(workers.delete().where(workers.c.id == worker_id))
