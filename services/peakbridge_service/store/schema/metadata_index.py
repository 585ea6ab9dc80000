"""The index by which datasets, jobs and studies are found from their metadata."""

from sqlalchemy import Column, String, Table

from peakbridge_service.store.schema.base import SCHEMA, owner_column

metadata_terms = Table(
    "metadata_terms",
    SCHEMA,
    Column("term", String, nullable=False, index=True, doc="SHA-256 of KEY:VALUE."),
    owner_column("dataset_id", "datasets", index=True),
    owner_column("job_id", "jobs", index=True),
    owner_column("study_id", "studies", index=True),
)
