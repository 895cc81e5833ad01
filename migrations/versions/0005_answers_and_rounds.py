"""Edits by item in a log that also holds idempotency keys, rounds, a study's own settings, and shorter keys."""

import hashlib
import secrets
from typing import Any

import sqlalchemy as sa
from alembic import op
from pydantic_core import from_json, to_json

revision = "0005"
down_revision = "0004"

MOMENT = sa.DateTime(timezone=True)


def upgrade() -> None:
    _add_headings_and_settings()
    _log_the_changes()
    _shorten_idempotency_keys()
    op.add_column("scorings", sa.Column("round", sa.Integer, nullable=False, server_default="1"))
    op.add_column("studies", sa.Column("updated_at", MOMENT))
    op.execute(
        "UPDATE studies SET updated_at = "
        "(SELECT created_at FROM study_revisions AS r WHERE r.study = studies.number AND r.revision = studies.revision)"
    )
    with op.batch_alter_table("studies") as studies:
        studies.alter_column("updated_at", existing_type=MOMENT, nullable=False)
    op.drop_table("study_revisions")
    if op.get_bind().dialect.name == "postgresql":
        # The planner's samples of a column would outlive the rows that an erasure deletes.
        op.execute("ALTER TABLE study_changes ALTER id SET STATISTICS 0, ALTER edit SET STATISTICS 0")
        op.execute("ALTER TABLE study_settings ALTER content SET STATISTICS 0")


def _of_a_study(table: str) -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint(["study"], ["studies.number"], name=f"fk_{table}_study", ondelete="CASCADE")


def _by_revision(name: str, *columns: sa.Column[Any]) -> None:
    op.create_table(
        name,
        sa.Column("study", sa.Integer, nullable=False),
        sa.Column("revision", sa.Integer, nullable=False, autoincrement=False),
        *columns,
        sa.PrimaryKeyConstraint("study", "revision", name=f"pk_{name}"),
        _of_a_study(name),
    )


def _add_headings_and_settings() -> None:
    _by_revision("study_settings", sa.Column("content", sa.Text, nullable=False))
    _by_revision(
        "study_headings",
        sa.Column("created_at", MOMENT, nullable=False),
        sa.Column("round", sa.Integer, nullable=False),
        sa.Column("n_experts", sa.Integer, nullable=False),
        sa.Column("n_items", sa.Integer, nullable=False),
        sa.Column("name", sa.Text),
    )
    op.execute(
        "INSERT INTO study_headings (study, revision, created_at, round, n_experts, n_items, name) "
        "SELECT study, revision, created_at, 1, n_experts, n_items, name FROM study_revisions ORDER BY 1, 2"
    )


def _log_the_changes() -> None:
    changes = op.create_table(
        "study_changes",
        sa.Column("id", sa.BigInteger, nullable=False, autoincrement=False),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.Column("study", sa.Integer, nullable=False),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("part", sa.Integer, nullable=False),
        sa.Column("fingerprint", sa.Integer),
        sa.Column("edit", sa.Text),
        sa.PrimaryKeyConstraint("id", name="pk_study_changes"),
        _of_a_study("study_changes"),
        sa.Index("ix_study_changes_study_part", "study", "part"),
    )
    tables = sa.MetaData()
    tables.reflect(op.get_bind(), only=["panel_parts", "study_revisions"])
    parts, revisions = tables.tables["panel_parts"], tables.tables["study_revisions"]
    for study in op.get_bind().scalars(sa.text("SELECT number FROM studies")).all():
        old = op.get_bind().execute(revisions.select().where(revisions.c.study == study).order_by("revision")).all()
        edited: dict[int, dict[str, Any]] = {}
        rows = []
        for row in old:
            part, edit = (0, None) if row.edit is None else _convert(parts, row, edited)
            about = {"study": study, "revision": row.revision, "created_at": row.created_at}
            rows.append(about | {"id": secrets.randbits(64) - 2**63, "part": part, "edit": edit})
        op.bulk_insert(changes, rows)


def _convert(
    parts: sa.Table, row: sa.Row[*tuple[Any, ...]], edited: dict[int, dict[str, Any]]
) -> tuple[int, str | None]:
    """Make an edit of characters into one of items, or else into a new part. `edited` has the parts as they are now."""
    connection, of_study = op.get_bind(), parts.c.study == row.study
    if row.edited_part not in edited:
        query = parts.select().where(of_study, parts.c.number == row.edited_part)
        edited[row.edited_part] = dict(connection.execute(query).mappings().one())
    part = edited[row.edited_part]
    old, (start, end, between) = part["content"], row.edit.split(" ", 2)
    part["content"] = old[: int(start)] + between + old[len(old) - int(end) :]
    if edit := _edit(old, part["content"]):
        return part["number"], edit
    ending = parts.update().where(of_study, parts.c.number == part["number"])
    connection.execute(ending.values(removed_in=row.revision))
    last = connection.execute(sa.select(sa.func.max(parts.c.number)).where(of_study)).scalar_one()
    part |= {"number": last + 1, "added_in": row.revision}
    connection.execute(parts.insert(), part)
    return 0, None


def _edit(old: str, new: str) -> str | None:
    """The entries, each an item's id with its new value or alone, that make the one text of the other exactly."""
    part, wanted = from_json(old), from_json(new)
    is_outline = "items" in part
    values, after = ({i["id"]: i for i in p["items"]} if is_outline else p["assessments"] for p in (part, wanted))
    entries = [[item] for item in values if item not in after]
    entries += [[item, value] for item, value in after.items() if item not in values or values[item] != value]
    for item, *value in entries:
        if value:
            values[item] = value[0]
        else:
            del values[item]
    if is_outline:
        part["items"] = list(values.values())
    return to_json(entries).decode()[2:-2] if entries and to_json(part).decode() == new else None


def _shorten_idempotency_keys() -> None:
    keys = op.create_table(
        "request_keys",
        sa.Column("id", sa.BigInteger, nullable=False, autoincrement=False),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.Column("fingerprint", sa.Integer, nullable=False),
        sa.Column("reference", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_request_keys"),
        sa.Index("ix_request_keys_created_at", "created_at"),
    )
    old = sa.Table("idempotency_keys", sa.MetaData(), autoload_with=op.get_bind())
    rows = [
        {
            "id": int.from_bytes(hashlib.sha256(f"{row.key}{row.workspace_id}".encode()).digest()[:8], signed=True),
            "fingerprint": int.from_bytes(bytes.fromhex(row.fingerprint)[:4], signed=True),
            "created_at": row.created_at,
            "reference": row.reference,
        }
        for row in op.get_bind().execute(old.select())
    ]
    op.bulk_insert(keys, rows)
    op.drop_table("idempotency_keys")
