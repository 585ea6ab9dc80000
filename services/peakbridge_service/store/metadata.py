"""Finding datasets and jobs by their metadata, alike on both databases."""

import hashlib
import json
from collections.abc import Iterable

from sqlalchemy import ColumnElement, Connection, select

from peakbridge_service.documents import Metadata
from peakbridge_service.store.schema.metadata_index import metadata_terms


def index_metadata(connection: Connection, metadata: Metadata, **owner: str) -> None:
    """Make the owner, a `dataset_id` or a `job_id`, findable by each of its entries."""
    rows = [
        {"term": _term(f"{key}:{value if isinstance(value, str) else json.dumps(value)}"), **owner}
        for key, value in metadata.items()
    ]
    if rows:
        connection.execute(metadata_terms.insert(), rows)


def having_metadata(
    identifier: ColumnElement[str], owner: str, entries: Iterable[str]
) -> list[ColumnElement[bool]]:
    """Conditions that keep the rows with all of these KEY:VALUE entries."""
    owners = select(metadata_terms.c[owner])
    return [identifier.in_(owners.where(metadata_terms.c.term == _term(e))) for e in entries]


def _term(entry: str) -> str:
    return hashlib.sha256(entry.encode()).hexdigest()
