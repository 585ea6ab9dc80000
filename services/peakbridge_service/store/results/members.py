"""The members of saved harmonizations. What a version shares with the one before is stored once.

A content belongs to one result, which alone is charged for it. When that result is deleted, the
contents that others still name pass to the newest of those.
"""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass

import pyarrow as pa
from sqlalchemy import Connection, Integer, String, bindparam, func, select

from peakbridge.internal import Folder
from peakbridge_service.errors import NotFoundError
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.feature_tables.chunks import unpack_file_chunk
from peakbridge_service.store.ownership import record_size
from peakbridge_service.store.results.rows import insert_numbered
from peakbridge_service.store.schema.harmonizations import (
    contents,
    members,
    results,
    unshared_members,
)
from peakbridge_service.store.schema.jobs import jobs

_COMPRESSED = ".json"
"""The members that are compressed for storing. The others are Parquet, which already is."""

# A study has hundreds of members, and building a query takes longer than running it.
_RESULT_ID, _NAME = bindparam("result_id", type_=Integer), bindparam("name", type_=String)
_SHARED = select(contents.c.content).where(
    contents.c.id == members.c.content_id,
    members.c.result_id == _RESULT_ID,
    members.c.name == _NAME,
)
_UNSHARED = select(unshared_members.c.content).filter_by(result_id=_RESULT_ID, name=_NAME)


@dataclass(frozen=True)
class StoredMembers:
    """The members of one result, each fetched when it is asked for."""

    database: Database
    job_id: str
    result_id: int

    @property
    def folder(self) -> Folder:
        return Folder(self._fetch)

    def _fetch(self, name: str) -> bytes:
        keys = {"result_id": self.result_id, "name": name}
        with self.database.read() as connection:
            content: bytes | None = connection.scalar(_SHARED, keys)
            if content is not None:
                return unpack_file_chunk(content) if name.endswith(_COMPRESSED) else content
            if (content := connection.scalar(_UNSHARED, keys)) is not None:
                return bytes(content)
            if connection.scalar(select(results.c.id).where(results.c.id == self.result_id)):
                raise KeyError(name)
        raise NotFoundError.of("harmonization", self.job_id)


@dataclass(frozen=True)
class PackedMembers:
    """A result's members, ready to be written. It holds only the contents that are new."""

    digests: dict[str, str]
    """The SHA-256 of each member's content, by the member's name."""
    stored: dict[str, int]
    """The id of each content that the version before has, by its digest."""
    new: dict[str, bytes]

    def save(self, connection: Connection, result_id: int) -> None:
        ids = dict(self.stored)
        for digest, content in self.new.items():
            row = contents.insert().values(result_id=result_id, digest=digest, content=content)
            ids[digest] = insert_numbered(connection, row)
        rows = [{"name": name, "content_id": ids[digest]} for name, digest in self.digests.items()]
        connection.execute(members.insert().values(result_id=result_id), rows)


def pack_members(
    database: Database, given: Iterable[tuple[str, bytes]], based_on: str | None
) -> PackedMembers:
    """Compare the members with those of the job `based_on`, which must stay until the saving."""
    query = select(contents.c.digest, contents.c.id)
    query = query.join(members, members.c.content_id == contents.c.id)
    query = query.join(results, results.c.id == members.c.result_id)
    with database.read() as connection:
        rows = connection.execute(query.where(results.c.job_id == based_on))
        packed = PackedMembers({}, {row.digest: row.id for row in rows}, {})
    for name, content in given:
        packed.digests[name] = digest = hashlib.sha256(content).hexdigest()
        if digest not in packed.stored:
            is_text = name.endswith(_COMPRESSED)
            packed.new[digest] = pa.compress(content, "zstd", asbytes=True) if is_text else content
    return packed


def release_members(connection: Connection, job_id: str) -> None:
    """Before a result is deleted, hand over the contents that other results name.

    The caller holds the project's lock, so that no heir is deleted meanwhile.
    """
    result_id = connection.scalar(select(results.c.id).where(results.c.job_id == job_id))
    connection.execute(members.delete().where(members.c.result_id == result_id))
    heir = select(func.max(members.c.result_id)).where(members.c.content_id == contents.c.id)
    newest = heir.scalar_subquery()
    bequeathed = (contents.c.result_id == result_id, newest.is_not(None))
    heirs = connection.scalars(select(newest).where(*bequeathed).distinct()).all()
    connection.execute(contents.update().where(*bequeathed).values(result_id=newest))
    for one in connection.scalars(select(results.c.job_id).where(results.c.id.in_(heirs))).all():
        record_size(connection, jobs, one)
