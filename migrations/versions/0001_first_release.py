"""The schema of the first release."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    _create_datasets()
    _create_jobs()
    _create_results()
    _create_result_rows()
    _create_decisions()
    _create_analyses()
    _create_api_keys()
    _create_webhooks()
    _create_idempotency_keys()


def _create_datasets() -> None:
    op.create_table(
        "datasets",
        sa.Column("id", sa.String, primary_key=True),
        *_required(sa.String, "project", "name", "format"),
        *_required(sa.Boolean, "complete"),
        *_required(sa.Double, "created_at"),
        *_optional(sa.String, "sha256", "companion_sha256", "sample_sheet_sha256"),
        *_required(sa.Integer, "feature_count", "sample_count", "chunk_height"),
        *_required(sa.JSON, "options", "metadata", "summary"),
    )
    _index("datasets", "project", "id")
    _index("datasets", "complete")
    op.create_table(
        "dataset_files",
        _owner("dataset_id", "datasets", primary_key=True),
        sa.Column("role", sa.String, primary_key=True),
        *_required(sa.String, "filename"),
        *_required(sa.BigInteger, "size"),
    )
    op.create_table(
        "dataset_chunks",
        _owner("dataset_id", "datasets", primary_key=True),
        sa.Column("part", sa.String, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        *_required(sa.LargeBinary, "content"),
    )
    if op.get_context().dialect.name == "postgresql":
        # Chunks come compressed, so a second try would only cost time.
        op.execute("ALTER TABLE dataset_chunks ALTER content SET STORAGE EXTERNAL")


def _create_jobs() -> None:
    op.create_table(
        "jobs",
        sa.Column("id", sa.String, primary_key=True),
        *_required(sa.String, "project", "kind", "status"),
        _owner("parent_id", "jobs"),
        *_optional(sa.String, "based_on", "stage", "token", "worker"),
        *_required(sa.Integer, "attempts"),
        *_required(sa.Double, "progress", "created_at"),
        *_optional(sa.Double, "lease_until", "published_at", "started_at", "finished_at"),
        *_optional(sa.JSON, "error"),
        *_required(sa.JSON, "metadata", "request"),
    )
    _index("jobs", "project", "kind", "id")
    _index("jobs", "status", "id")
    _index("jobs", "parent_id")
    _index("jobs", "based_on")
    op.create_table(
        "job_datasets",
        _owner("job_id", "jobs", primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("dataset_id", sa.String, sa.ForeignKey("datasets.id"), nullable=False),
    )
    _index("job_datasets", "dataset_id")
    op.create_table(
        "metadata_terms",
        *_required(sa.String, "term"),
        _owner("dataset_id", "datasets"),
        _owner("job_id", "jobs"),
    )
    for column in ("term", "dataset_id", "job_id"):
        _index("metadata_terms", column)


def _create_results() -> None:
    op.create_table(
        "alignment_results",
        sa.Column("id", sa.Integer, primary_key=True),
        _owner("job_id", "jobs", nullable=False),
        *_required(sa.String, "verdict"),
        *_required(sa.Boolean, "has_names"),
        *_required(sa.Integer, "fewest_datasets"),
        *_required(sa.JSON, "given_params", "document"),
        sqlite_autoincrement=True,
    )
    _index("alignment_results", "job_id")
    op.create_table(
        "alignment_links",
        sa.Column("result_id", sa.Integer, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        *_required(sa.Integer, "dataset"),
        *_required(sa.JSON, "summary"),
    )
    op.create_table(
        "alignment_parts",
        sa.Column("token", sa.String, primary_key=True),
        _owner("job_id", "jobs", nullable=False),
        *_required(sa.JSON, "summary"),
        *_required(sa.LargeBinary, "pairs", "anchors"),
    )
    _index("alignment_parts", "job_id")


def _create_result_rows() -> None:
    _create_rows(
        "alignment_pairs",
        *_required(sa.Integer, "row_x", "row_y", "dataset_x", "dataset_y"),
        *_required(sa.Integer, "group", "rank_x", "rank_y", "subgroup", "alt"),
        *_optional(sa.Integer, "runner_up_row_x", "runner_up_row_y"),
        *_required(sa.Double, "mz_x", "mz_y", "rt_x", "rt_y", "q_x", "q_y"),
        *_optional(sa.Double, "rt_projected", "score"),
        *_optional(sa.Double, "probability", "q_value", "runner_up_probability"),
        *_required(sa.Boolean, "matched"),
        *_required(sa.String, "key_x", "key_y", "id_x", "id_y", "adduct_x", "adduct_y", "label"),
    )
    _index(
        "alignment_pairs",
        "result_id",
        "position",
        name="ix_alignment_pairs_matched",
        postgresql_where=sa.text("matched"),
        sqlite_where=sa.text("matched = 1"),
    )
    _create_rows(
        "alignment_anchors",
        *_required(sa.Integer, "row_x", "row_y", "dataset_x", "dataset_y"),
        *_required(sa.Double, "mz_x", "mz_y", "rt_x", "rt_y"),
        *_optional(sa.Double, "rt_projected", "weight"),
        *_required(sa.Boolean, "outlier"),
        *_required(sa.String, "kind"),
    )
    _create_rows(
        "alignment_unmatched",
        *_required(sa.Integer, "dataset", "row"),
        *_required(sa.Double, "mz", "rt", "q"),
        *_optional(sa.Double, "abundance"),
        *_required(sa.String, "key", "id", "adduct"),
    )
    _create_rows(
        "alignment_lines",
        *_required(sa.BigInteger, "feature_id"),
        *_required(sa.Double, "mz", "rt"),
        *_optional(sa.Double, "confidence"),
        *_required(sa.Integer, "n_datasets"),
        *_optional(sa.String, "name", "name_source", "name_conflicts"),
    )
    _create_rows(
        "alignment_members",
        *_required(sa.BigInteger, "feature_id"),
        *_required(sa.Integer, "dataset", "row"),
    )


def _create_decisions() -> None:
    op.create_table(
        "alignment_decisions",
        _owner("job_id", "jobs", primary_key=True),
        sa.Column("id", sa.Integer, primary_key=True),
        *_required(sa.Integer, "dataset_x", "row_x", "dataset_y", "row_y"),
        *_required(sa.String, "action", "note"),
        *_required(sa.Double, "created_at"),
        *_optional(sa.String, "key", "undone_by"),
        *_optional(sa.Double, "undone_at"),
    )


def _create_analyses() -> None:
    op.create_table(
        "analysis_results",
        sa.Column("id", sa.Integer, primary_key=True),
        _owner("job_id", "jobs", nullable=False, index=True),
        *_required(sa.Integer, "chunk_height"),
        *_required(sa.JSON, "document"),
        sqlite_autoincrement=True,
    )
    result = sa.ForeignKey("analysis_results.id", ondelete="CASCADE")
    op.create_table(
        "analysis_chunks",
        sa.Column("result_id", sa.Integer, result, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        *_required(sa.LargeBinary, "content"),
    )


def _create_api_keys() -> None:
    op.create_table(
        "api_keys",
        sa.Column("id", sa.String, primary_key=True),
        sa.Column("digest", sa.String, nullable=False, unique=True),
        *_required(sa.String, "project", "label"),
        *_required(sa.Boolean, "read_only"),
        *_required(sa.Double, "created_at"),
        *_optional(sa.Double, "revoked_at"),
    )


def _create_webhooks() -> None:
    op.create_table(
        "webhooks",
        sa.Column("id", sa.String, primary_key=True),
        *_required(sa.String, "project", "url", "secret"),
        *_required(sa.Double, "created_at"),
    )
    _index("webhooks", "project")
    op.create_table(
        "webhook_deliveries",
        sa.Column("id", sa.String, primary_key=True),
        _owner("webhook_id", "webhooks", nullable=False),
        *_required(sa.String, "body", "status"),
        *_required(sa.Integer, "attempts"),
        *_required(sa.Double, "created_at"),
        *_optional(sa.String, "outcome"),
        *_optional(sa.Double, "next_attempt_at"),
    )
    _index("webhook_deliveries", "webhook_id", "id")
    _index("webhook_deliveries", "next_attempt_at")


def _create_idempotency_keys() -> None:
    op.create_table(
        "idempotency_keys",
        sa.Column("project", sa.String, primary_key=True),
        sa.Column("key", sa.String, primary_key=True),
        *_required(sa.String, "fingerprint"),
        _owner("dataset_id", "datasets", index=True),
        _owner("job_id", "jobs", index=True),
        _owner("webhook_id", "webhooks", index=True),
    )


def _create_rows(table: str, *columns: sa.Column[Any]) -> None:
    op.create_table(
        table,
        sa.Column("result_id", sa.Integer, primary_key=True),
        sa.Column("position", sa.BigInteger, primary_key=True),
        *columns,
        sqlite_with_rowid=False,
    )


def _required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _optional(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name in names]


def _owner(name: str, table: str, **options: Any) -> sa.Column[str]:
    return sa.Column(name, sa.String, sa.ForeignKey(f"{table}.id", ondelete="CASCADE"), **options)


def _index(table: str, *columns: str, name: str | None = None, **options: Any) -> None:
    op.create_index(name or "_".join(["ix", table, *columns]), table, columns, **options)
