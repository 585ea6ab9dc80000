"""Decisions on pairs."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    job = sa.ForeignKey("jobs.id", ondelete="CASCADE")
    op.create_table(
        "alignment_decisions",
        sa.Column("job_id", sa.String, job, primary_key=True),
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("action", sa.String, nullable=False),
        sa.Column("dataset_x", sa.Integer, nullable=False),
        sa.Column("row_x", sa.Integer, nullable=False),
        sa.Column("dataset_y", sa.Integer, nullable=False),
        sa.Column("row_y", sa.Integer, nullable=False),
        sa.Column("note", sa.String, nullable=False),
        sa.Column("key", sa.String),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("undone_by", sa.String),
        sa.Column("undone_at", sa.Double),
    )
