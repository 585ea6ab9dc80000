"""Migrations, and the check of the schema at start."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from peakbridge_service.errors import SetupError
from peakbridge_service.settings import Settings
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.migrations import check_schema, migrate, prepare_database
from peakbridge_service.store.schema import SCHEMA
from tests.support.servers import HOST, free_port


def test_the_migrations_make_the_tables_of_the_code(database):
    with database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), SCHEMA) == []


def test_migrating_can_be_repeated_and_done_in_parallel(empty_settings):
    with ThreadPoolExecutor() as pool:
        list(pool.map(migrate, [empty_settings] * 3))
    with closing(Database(empty_settings)) as database:
        check_schema(database)


def test_an_empty_postgres_is_refused_with_the_cure_and_no_password(postgres):
    url = postgres.new_database().replace("postgres@", "postgres:hunter2@")
    with pytest.raises(SetupError, match="is empty; run `peakbridge migrate`") as refusal:
        prepare_database(Settings(database_url=url))
    assert "hunter2" not in str(refusal.value)


def test_a_schema_of_a_later_release_is_left_alone(database, empty_settings):
    with database.write() as connection:
        connection.exec_driver_sql("INSERT INTO alembic_version VALUES ('9999')")
    for start in (migrate, prepare_database):
        with pytest.raises(SetupError, match="Upgrade Peakbridge"):
            start(empty_settings)


def test_an_unreachable_database_is_one_clear_line():
    url = f"postgresql://lab:hunter2@{HOST}:{free_port()}/peakbridge"
    with pytest.raises(SetupError, match="Check that it is running") as refusal:
        migrate(Settings(database_url=url))
    assert "hunter2" not in str(refusal.value)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize("url", ["mysql://lab@localhost/x", "sqlite://", "no url"])
def test_other_databases_are_refused(url):
    with pytest.raises(SetupError, match="PEAKBRIDGE_DATABASE_URL must be"):
        migrate(Settings(database_url=url))
