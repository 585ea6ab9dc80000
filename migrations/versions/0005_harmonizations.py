"""The results of harmonizations."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "harmonization_results",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column(
            "job_id", sa.String, sa.ForeignKey("jobs.id", ondelete="CASCADE"), nullable=False
        ),
        sa.Column("verdict", sa.String, nullable=False),
        sa.Column("document", sa.JSON, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_harmonization_results_job_id", "harmonization_results", ["job_id"])
    owner = sa.ForeignKey("harmonization_results.id", ondelete="CASCADE")
    op.create_table(
        "harmonization_members",
        sa.Column("result_id", sa.Integer, owner, primary_key=True),
        sa.Column("name", sa.String, primary_key=True),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
