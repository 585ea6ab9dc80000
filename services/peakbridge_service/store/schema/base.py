"""What all tables share."""

import secrets
import time
from typing import Any

from sqlalchemy import Column, ForeignKey, MetaData, String

SCHEMA = MetaData(
    naming_convention={
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "pk": "pk_%(table_name)s",
    }
)


def new_id() -> str:
    """An id that cannot be guessed and sorts by time, so that listings can page by it."""
    return f"{time.time_ns() // 1000:014x}{secrets.token_hex(9)}"


def owner_column(name: str, owner: str, **options: Any) -> Column[str]:
    """The id of the row, in the table `owner`, whose deletion takes this row with it."""
    return Column(name, String, ForeignKey(f"{owner}.id", ondelete="CASCADE"), **options)
