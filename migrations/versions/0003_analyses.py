"""The results of analyses."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    job = sa.ForeignKey("jobs.id", ondelete="CASCADE")
    op.create_table(
        "analysis_results",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("job_id", sa.String, job, nullable=False, index=True),
        sa.Column("chunk_height", sa.Integer, nullable=False),
        sa.Column("document", sa.JSON, nullable=False),
        sqlite_autoincrement=True,
    )
    result = sa.ForeignKey("analysis_results.id", ondelete="CASCADE")
    op.create_table(
        "analysis_chunks",
        sa.Column("result_id", sa.Integer, result, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
