"""Name the rival of an unmatched feature, and keep the evidence for a study's lines."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.add_column("alignment_unmatched", sa.Column("rival_row", sa.Integer()))
    op.add_column("alignment_links", sa.Column("line_pairs", sa.LargeBinary()))
    op.add_column(
        "alignment_results",
        sa.Column("reasons_by_model", sa.Boolean(), nullable=False, server_default=sa.false()),
    )
