"""The tables, one module per concern. The migrations make them, and a test compares the two."""

from peakbridge_service.store.schema import (
    alignments,
    analyses,
    datasets,
    decisions,
    harmonizations,
    idempotency,
    jobs,
    keys,
    metadata_index,
    studies,
    webhooks,
)
from peakbridge_service.store.schema.base import SCHEMA

__all__ = [
    "SCHEMA",
    "alignments",
    "analyses",
    "datasets",
    "decisions",
    "harmonizations",
    "idempotency",
    "jobs",
    "keys",
    "metadata_index",
    "studies",
    "webhooks",
]
