"""Workspaces, keys, studies, revisions and scorings."""

from datetime import UTC, datetime

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

ID = sa.String(40)
WORKSPACE = sa.String(64)
MOMENT = sa.DateTime(timezone=True)


def upgrade() -> None:
    workspaces = op.create_table(
        "workspaces",
        sa.Column("id", WORKSPACE, nullable=False),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_workspaces"),
    )
    op.bulk_insert(workspaces, [{"id": "default", "created_at": datetime.now(UTC)}])
    op.create_table(
        "api_keys",
        sa.Column("id", ID, nullable=False),
        sa.Column("workspace_id", WORKSPACE, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("digest", sa.String(64), nullable=False),
        sa.Column("read_only", sa.Boolean, nullable=False),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.Column("revoked_at", MOMENT),
        sa.PrimaryKeyConstraint("id", name="pk_api_keys"),
        sa.UniqueConstraint("digest", name="uq_api_keys_digest"),
        sa.ForeignKeyConstraint(["workspace_id"], ["workspaces.id"], name="fk_api_keys_workspace_id"),
    )
    op.create_table(
        "idempotency_keys",
        sa.Column("workspace_id", WORKSPACE, nullable=False),
        sa.Column("key", sa.String(255), nullable=False),
        sa.Column("fingerprint", sa.String(64), nullable=False),
        sa.Column("reference", sa.Text, nullable=False),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.PrimaryKeyConstraint("workspace_id", "key", name="pk_idempotency_keys"),
        sa.ForeignKeyConstraint(["workspace_id"], ["workspaces.id"], name="fk_idempotency_keys_workspace_id"),
        sa.Index("ix_idempotency_keys_created_at", "created_at"),
    )
    op.create_table(
        "studies",
        sa.Column("id", ID, nullable=False),
        sa.Column("workspace_id", WORKSPACE, nullable=False),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_studies"),
        sa.ForeignKeyConstraint(["workspace_id"], ["workspaces.id"], name="fk_studies_workspace_id"),
        sa.Index("ix_studies_workspace_id_id", "workspace_id", "id"),
    )
    op.create_table(
        "revisions",
        sa.Column("study_id", ID, nullable=False),
        sa.Column("revision", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("name", sa.Text),
        sa.Column("n_experts", sa.Integer, nullable=False),
        sa.Column("n_items", sa.Integer, nullable=False),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.Column("panel", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("study_id", "revision", name="pk_revisions"),
        sa.ForeignKeyConstraint(["study_id"], ["studies.id"], name="fk_revisions_study_id", ondelete="CASCADE"),
    )
    op.create_table(
        "scorings",
        sa.Column("id", ID, nullable=False),
        sa.Column("study_id", ID, nullable=False),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.Column("engine_version", sa.Text, nullable=False),
        sa.Column("settings", sa.Text, nullable=False),
        sa.Column("result", sa.Text, nullable=False),
        sa.Column("detail", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_scorings"),
        sa.ForeignKeyConstraint(
            ["study_id", "revision"],
            ["revisions.study_id", "revisions.revision"],
            name="fk_scorings_study_id_revision",
            ondelete="CASCADE",
        ),
        sa.Index("ix_scorings_study_id_id", "study_id", "id"),
    )
