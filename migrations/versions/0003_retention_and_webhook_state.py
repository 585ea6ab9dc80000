"""What retention and quotas need to know, and what a webhook's receiver has asked for.

The servers measure the sizes of older rows in the background.
"""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("jobs", sa.Column("stored_bytes", sa.BigInteger))
    op.add_column("jobs", sa.Column("made_by", sa.String))
    op.add_column("datasets", sa.Column("stored_bytes", sa.BigInteger))
    op.add_column("datasets", sa.Column("made_by", sa.String))
    op.add_column("webhooks", sa.Column("paused_until", sa.Double))
    op.add_column("webhooks", sa.Column("disabled_at", sa.Double))
    _link_datasets_to_their_analyses()


def _link_datasets_to_their_analyses() -> None:
    results = sa.table("analysis_results", sa.column("job_id"), sa.column("document", sa.JSON))
    datasets = sa.table("datasets", sa.column("id"), sa.column("made_by"))
    connection = op.get_bind()
    rows = connection.execute(sa.select(results).execution_options(yield_per=100))
    makers = {document.get("new_dataset"): job_id for job_id, document in rows}
    for dataset_id, job_id in makers.items():
        if dataset_id is not None:
            linking = datasets.update().where(datasets.c.id == dataset_id)
            connection.execute(linking.values(made_by=job_id))
