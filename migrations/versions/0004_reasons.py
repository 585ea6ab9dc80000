"""Marks on lines, and a reason for each unmatched feature. Earlier results stay without them."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column(
        "alignment_results",
        sa.Column("has_reasons", sa.Boolean, nullable=False, server_default=sa.false()),
    )
    for table in ("alignment_lines", "alignment_unmatched"):
        op.add_column(table, sa.Column("excluded", sa.String, nullable=False, server_default=""))
        op.add_column(table, sa.Column("part_of", sa.BigInteger))
    for column in (
        sa.Column("feature_id", sa.BigInteger, nullable=False, server_default="0"),
        sa.Column("reason", sa.String, nullable=False, server_default=""),
        sa.Column("best_dataset", sa.Integer),
        sa.Column("best_row", sa.Integer),
        sa.Column("best_probability", sa.Double),
        sa.Column("best_score", sa.Double),
    ):
        op.add_column("alignment_unmatched", column)
