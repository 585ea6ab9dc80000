"""API keys. A key is 256 random bits, so a fast hash is enough to make a stolen row useless."""

import hashlib
import re
import secrets
from collections.abc import Sequence

from sqlalchemy import Connection, RowMapping, func, select

from peakbridge import ParameterError
from peakbridge_service.errors import NotFoundError
from peakbridge_service.store.engine.clock import NOW
from peakbridge_service.store.schema.keys import api_keys

_PROJECT_NAME = re.compile(r"[a-z0-9][a-z0-9._-]{0,63}")
_KEY_ID = re.compile(r"pbk_[0-9a-f]{12}")


def create_key(connection: Connection, project: str, *, read_only: bool, label: str) -> str:
    """A new key, which cannot be had again."""
    if not _PROJECT_NAME.fullmatch(project):
        raise ParameterError(
            "A project's name has up to 64 lower-case letters, digits, dots, hyphens and "
            "underscores, and starts with a letter or digit."
        )
    key_id = f"pbk_{secrets.token_hex(6)}"
    key = f"{key_id}_{secrets.token_hex(32)}"
    row = {"id": key_id, "project": project, "read_only": read_only, "label": label}
    connection.execute(api_keys.insert().values(**row, digest=key_digest(key), created_at=NOW))
    return key


def revoke_key(connection: Connection, key_or_id: str) -> str:
    """Return the key's id. Its row stays, so that revoking the last key opens nothing."""
    if (found := _KEY_ID.match(key_or_id)) is None:
        raise ParameterError(
            "Name the key by its id (pbk_...), which `peakbridge keys list` shows."
        )
    revoking = api_keys.update().where(api_keys.c.id == found[0])
    revoking = revoking.values(revoked_at=func.coalesce(api_keys.c.revoked_at, NOW))
    if not connection.execute(revoking).rowcount:
        raise NotFoundError.of("key", found[0])
    return found[0]


def list_keys(connection: Connection) -> Sequence[RowMapping]:
    query = select(api_keys).order_by(api_keys.c.project, api_keys.c.created_at)
    return connection.execute(query).mappings().all()


def has_keys(connection: Connection) -> bool:
    """Whether a key was ever made."""
    return connection.scalar(select(api_keys.c.id).limit(1)) is not None


def find_key(connection: Connection, key: str) -> RowMapping | None:
    """None if it is unknown or revoked."""
    valid = (api_keys.c.digest == key_digest(key), api_keys.c.revoked_at.is_(None))
    return connection.execute(select(api_keys).where(*valid)).mappings().first()


def key_digest(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()
