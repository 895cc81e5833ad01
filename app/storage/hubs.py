"""Hubs and their files.

A file's data never changes. A file counts from the revision that added it until the one that removed it, so any
revision can be read at leisure while uploads go on. What the hub says of itself is kept in the same way, as a row that
is not listed among its files.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from sqlalchemy import Column, ColumnElement, Connection, Integer, LargeBinary, Text, select

from app.storage.columns import Timestamp, new_id, now, owned_table, page
from panelscore.errors import NotFoundError
from panelscore.hub.models.stored import FileContents, HubFile, HubSummary, NewHub
from panelscore.models.base import Page

hubs = owned_table(
    "hubs",
    "workspace",
    Column("revision", Integer, nullable=False),
    Column("created_at", Timestamp, nullable=False),
    Column("settings", Text, nullable=False),
)

files = owned_table(
    "hub_files",
    "hub",
    Column("added_in", Integer, nullable=False),
    Column("position", Integer, nullable=False),  # within its upload
    Column("removed_in", Integer),
    Column("created_at", Timestamp, nullable=False),
    Column("contents", Text, nullable=False),
    Column("data", LargeBinary, nullable=False),  # last, so that SQLite need not read past it for the other columns
)

_ABOUT = select(files.c.id, files.c.added_in, files.c.removed_in, files.c.created_at, files.c.contents)
_IDS_AT_A_TIME = 200
_CONFIG_POSITION = -1


def add_hub(connection: Connection, workspace: str, hub: NewHub) -> str:
    hub_id = new_id()
    connection.execute(
        hubs.insert().values(
            id=hub_id, workspace_id=workspace, revision=1, created_at=now(), settings=hub.model_dump_json()
        )
    )
    return hub_id


def get_hub(connection: Connection, workspace: str, hub_id: str, *, lock: bool = False) -> HubSummary:
    """With `lock`, nobody can change or delete the hub until the transaction ends."""
    query = select(hubs).where(hubs.c.id == hub_id, hubs.c.workspace_id == workspace)
    row = connection.execute(query.with_for_update() if lock else query).mappings().first()
    if row is None:
        raise NotFoundError("There is no such hub.")
    return _summary(row)


def list_hubs(connection: Connection, workspace: str, limit: int, cursor: str | None = None) -> Page[HubSummary]:
    return page(connection, select(hubs).where(hubs.c.workspace_id == workspace), hubs.c.id, _summary, limit, cursor)


def delete_hub(connection: Connection, hub: HubSummary) -> None:
    connection.execute(hubs.delete().where(hubs.c.id == hub.id))


def revise(
    connection: Connection,
    hub: HubSummary,
    added: Sequence[tuple[FileContents, bytes]],
    removed: Sequence[str],
    config: bytes | None = None,
) -> list[str]:
    """Make the next revision of a hub that this transaction has locked. Gives the ids of the added files."""
    revision, ids = hub.revision + 1, [new_id() for _ in added]
    connection.execute(hubs.update().where(hubs.c.id == hub.id).values(revision=revision))
    for chosen in _among(hub, removed):
        connection.execute(files.update().where(chosen).values(removed_in=revision))
    shared = {"hub_id": hub.id, "added_in": revision, "created_at": now()}
    rows = [
        {"id": ids[position], "position": position, "contents": contents.model_dump_json(), "data": data, **shared}
        for position, (contents, data) in enumerate(added)
    ]
    if config is not None:
        connection.execute(files.update().where(_counting(hub, config=True)).values(removed_in=revision))
        rows.append({"id": new_id(), "position": _CONFIG_POSITION, "contents": "{}", "data": config, **shared})
    if rows:
        connection.execute(files.insert(), rows)
    return ids


def current_files(connection: Connection, hub: HubSummary) -> list[HubFile]:
    """The files that count at `hub.revision`, in the order in which they came."""
    query = _ABOUT.where(_counting(hub)).order_by(files.c.added_in, files.c.position)
    return [_file(row) for row in connection.execute(query).mappings()]


def get_config(connection: Connection, hub: HubSummary) -> bytes | None:
    """What the hub said of itself at `hub.revision`."""
    return connection.execute(select(files.c.data).where(_counting(hub, config=True))).scalar()


def list_files(connection: Connection, hub: HubSummary, limit: int, cursor: str | None = None) -> Page[HubFile]:
    return page(connection, _ABOUT.where(_counting(hub)), files.c.id, _file, limit, cursor)


def get_files(connection: Connection, hub: HubSummary, ids: Sequence[str]) -> list[HubFile]:
    rows = (row for chosen in _among(hub, ids) for row in connection.execute(_ABOUT.where(chosen)).mappings())
    return _in_order({row["id"]: _file(row) for row in rows}, ids)


def get_data(connection: Connection, hub: HubSummary, ids: Sequence[str]) -> list[bytes]:
    query = select(files.c.id, files.c.data)
    return _in_order(
        {row.id: row.data for chosen in _among(hub, ids) for row in connection.execute(query.where(chosen))}, ids
    )


def _in_order(found: Mapping[str, Any], ids: Sequence[str]) -> list[Any]:
    if found.keys() != set(ids):
        raise NotFoundError("The hub has no such file, or has just been deleted.")
    return [found[file_id] for file_id in ids]


def _among(hub: HubSummary, ids: Sequence[str]) -> Iterator[ColumnElement[bool]]:
    for start in range(0, len(ids), _IDS_AT_A_TIME):
        yield (
            (files.c.hub_id == hub.id)
            & (files.c.position != _CONFIG_POSITION)
            & files.c.id.in_(ids[start : start + _IDS_AT_A_TIME])
        )


def _counting(hub: HubSummary, *, config: bool = False) -> ColumnElement[bool]:
    still_there = files.c.removed_in.is_(None) | (files.c.removed_in > hub.revision)
    kind = files.c.position == _CONFIG_POSITION if config else files.c.position != _CONFIG_POSITION
    return (files.c.hub_id == hub.id) & (files.c.added_in <= hub.revision) & still_there & kind


def _summary(row: Mapping[Any, Any]) -> HubSummary:
    return HubSummary.model_validate({**row, **json.loads(row["settings"])})


def _file(row: Mapping[Any, Any]) -> HubFile:
    return HubFile.model_validate({**row, **json.loads(row["contents"])})
