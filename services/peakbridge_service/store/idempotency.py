"""Creating a thing once, however often the request for it arrives."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from sqlalchemy import Connection, exc, select

from peakbridge import ParameterError, PeakbridgeError
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.schema.idempotency import idempotency_keys

Owner = Literal["dataset_id", "job_id", "study_id", "webhook_id"]


@dataclass(frozen=True)
class Creation:
    """A request to create something. Without a `key`, every arrival creates anew."""

    project: str
    key: str | None
    fingerprint: str
    """Equal for requests that ask for the same."""
    literal_fingerprint: str = ""
    """Of the request as it was written, which is what release 0.1.0 recorded."""

    def earlier(self, database: Database, owner: Owner) -> str | None:
        """The id of what this request has created before."""
        if self.key is None:
            return None
        columns = idempotency_keys.c
        query = select(columns.fingerprint, columns[owner].label("created"))
        with database.read() as connection:
            query = query.where(columns.project == self.project, columns.key == self.key)
            row = connection.execute(query).first()
        if row is not None and row.fingerprint not in (self.fingerprint, self.literal_fingerprint):
            raise ParameterError(
                "This Idempotency-Key was used for a different request. Use a new key.",
                code="idempotency_key_reused",
            )
        return None if row is None else str(row.created)

    def once(self, database: Database, owner: Owner, create: Callable[[Connection], str]) -> str:
        """Run `create`, which returns an id, in one transaction with the key's record.

        Of requests that race, the primary key lets one commit, and the others get its id.
        """
        if created := self.earlier(database, owner):
            return created
        try:
            with database.write() as connection:
                created = create(connection)
                if self.key is not None:
                    row = {"project": self.project, "key": self.key, owner: created}
                    connection.execute(
                        idempotency_keys.insert().values(**row, fingerprint=self.fingerprint)
                    )
        except (exc.IntegrityError, PeakbridgeError):  # The winner's work may cause a refusal.
            if (created := self.earlier(database, owner)) is None:
                raise
        return created
