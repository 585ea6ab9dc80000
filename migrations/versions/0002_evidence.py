"""Give each pair the terms of its log odds. Earlier results have none."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_TERMS = (
    *("prior", "mz", "rt", "homologues", "abundance"),
    *("adduct", "name", "samples", "spectra", "mobility"),
)


def upgrade() -> None:
    for term in _TERMS:
        op.add_column("alignment_pairs", sa.Column(f"evidence_{term}", sa.Double()))
