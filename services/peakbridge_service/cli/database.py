"""The database, for the commands that work on it directly, with or without a running server."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from peakbridge_service.cli.service import operator_settings
from peakbridge_service.errors import SetupError
from peakbridge_service.settings import Settings
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.migrations import explained, prepare_database


@contextmanager
def operator_database(*, may_create: bool = False) -> Iterator[tuple[Settings, Database]]:
    with operator_settings() as settings:
        if not (may_create or settings.database_url or settings.data_dir.exists()):
            raise SetupError(
                f"There is no database in {settings.data_dir.resolve()}. "
                "Set PEAKBRIDGE_DATA_DIR or PEAKBRIDGE_DATABASE_URL as the server has it."
            )
        prepare_database(settings)
        with closing(Database(settings)) as database, explained(database):
            yield settings, database
