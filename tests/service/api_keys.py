"""Projects with keys, for the tests of access."""

from contextlib import closing

from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.keys import create_key


def new_key(settings, project, *, read_only=False):
    with closing(Database(settings)) as database, database.write() as connection:
        return create_key(connection, project, read_only=read_only, label="")


def bearer(key):
    return {"Authorization": f"Bearer {key}"}
