"""Named studies, names of jobs, and members that versions share. Earlier results stay in place."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    _create_studies()
    _create_shared_members()
    for table, column in (
        ("jobs", sa.Column("name", sa.String)),
        ("jobs", sa.Column("study_id", sa.String)),
        ("jobs", sa.Column("study_turn", sa.Integer)),
        ("datasets", sa.Column("origin", sa.String)),
        ("alignment_results", sa.Column("decisions", sa.JSON)),
        ("alignment_results", sa.Column("part", sa.Integer)),
        ("harmonization_results", sa.Column("outline", sa.JSON)),
    ):
        op.add_column(table, column)
    op.create_index("ix_jobs_study_id_study_turn", "jobs", ["study_id", "study_turn"])
    op.create_index("ix_jobs_made_by", "jobs", ["made_by"])


def _create_studies() -> None:
    op.create_table(
        "studies",
        sa.Column("id", sa.String, primary_key=True),
        sa.Column("project", sa.String, nullable=False),
        sa.Column("name", sa.String, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("metadata", sa.JSON, nullable=False),
        sa.Column("pending", sa.JSON, nullable=False),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("pending_job", sa.String),
        sa.Column("stored_bytes", sa.BigInteger),
    )
    op.create_index("ix_studies_project_id", "studies", ["project", "id"])
    study = sa.ForeignKey("studies.id", ondelete="CASCADE")
    op.create_table(
        "study_pending_datasets",
        sa.Column("study_id", sa.String, study, primary_key=True),
        sa.Column("dataset_id", sa.String, sa.ForeignKey("datasets.id"), primary_key=True),
    )
    op.create_index(
        "ix_study_pending_datasets_dataset_id", "study_pending_datasets", ["dataset_id"]
    )
    for table in ("idempotency_keys", "metadata_terms"):
        with op.batch_alter_table(table) as altered:  # SQLite adds a foreign key only by a copy.
            altered.add_column(sa.Column("study_id", sa.String))
            altered.create_foreign_key(
                f"fk_{table}_study_id", "studies", ["study_id"], ["id"], ondelete="CASCADE"
            )
        op.create_index(f"ix_{table}_study_id", table, ["study_id"])


def _create_shared_members() -> None:
    def result() -> sa.ForeignKey:
        return sa.ForeignKey("harmonization_results.id", ondelete="CASCADE")

    op.create_table(
        "saved_contents",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("result_id", sa.Integer, result(), nullable=False),
        sa.Column("digest", sa.String, nullable=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_saved_contents_result_id", "saved_contents", ["result_id"])
    op.create_table(
        "saved_members",
        sa.Column("result_id", sa.Integer, result(), primary_key=True),
        sa.Column("name", sa.String, primary_key=True),
        sa.Column("content_id", sa.Integer, sa.ForeignKey("saved_contents.id"), nullable=False),
    )
    op.create_index("ix_saved_members_content_id", "saved_members", ["content_id"])
