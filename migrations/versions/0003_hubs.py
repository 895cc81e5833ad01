"""Hubs and their files."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

ID = sa.String(40)
MOMENT = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.create_table(
        "hubs",
        sa.Column("id", ID, nullable=False),
        sa.Column("workspace_id", sa.String(64), nullable=False),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.Column("settings", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_hubs"),
        sa.ForeignKeyConstraint(["workspace_id"], ["workspaces.id"], name="fk_hubs_workspace_id"),
        sa.Index("ix_hubs_workspace_id_id", "workspace_id", "id"),
    )
    op.create_table(
        "hub_files",
        sa.Column("id", ID, nullable=False),
        sa.Column("hub_id", ID, nullable=False),
        sa.Column("added_in", sa.Integer, nullable=False),
        sa.Column("position", sa.Integer, nullable=False),
        sa.Column("removed_in", sa.Integer),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.Column("contents", sa.Text, nullable=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_hub_files"),
        sa.ForeignKeyConstraint(["hub_id"], ["hubs.id"], name="fk_hub_files_hub_id", ondelete="CASCADE"),
        sa.Index("ix_hub_files_hub_id_id", "hub_id", "id"),
    )
