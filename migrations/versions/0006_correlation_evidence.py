"""Give each pair the evidence of correlation structure. Earlier results have none."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("alignment_pairs", sa.Column("evidence_correlation", sa.Double()))
