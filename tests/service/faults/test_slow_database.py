"""A Postgres behind PgBouncer, one with a `statement_timeout`, and one that is being dumped."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psycopg
import pytest
from alembic import command
from sqlalchemy import exc

from peakbridge_service.errors import SetupError
from peakbridge_service.settings import Settings
from peakbridge_service.store import migrations
from peakbridge_service.store.engine.database import Database
from peakbridge_service.worker.periodic_thread import PeriodicThread
from tests.service.calls import aligned, finished, post_table, problem, submit, upload_all
from tests.service.deployment import Deployment
from tests.support.servers import PgBouncer, wait_until


def ask(database, statement="SELECT 1"):
    with database.read() as connection:
        return connection.exec_driver_sql(statement).scalar()


def impatient(url):
    return closing(Database(Settings(database_url=f"{url}?connect_timeout=2")))


@pytest.fixture
def short_silence(monkeypatch):
    monkeypatch.setattr("peakbridge_service.store.engine.postgres._SILENCE_SECONDS", 0.5)


@pytest.mark.usefixtures("short_silence")
def test_a_frozen_postgres_is_noticed_behind_pgbouncer(postgres):
    with (
        PgBouncer(postgres) as pooler,
        impatient(pooler.in_front_of(postgres.new_database())) as database,
        ThreadPoolExecutor() as pool,
    ):
        ask(database)
        with postgres.frozen(), pytest.raises(exc.OperationalError, match="stopped answering"):
            pool.submit(ask, database).result(timeout=30)
        assert ask(database) == 1


@pytest.mark.usefixtures("short_silence")
def test_a_slow_statement_is_not_taken_for_a_frozen_postgres(postgres):
    url = postgres.new_database()
    with PgBouncer(postgres) as pooler:
        for address in (url, pooler.in_front_of(url)):
            with impatient(address) as database:
                assert ask(database, "SELECT 1 FROM pg_sleep(1.2)") == 1


@pytest.mark.usefixtures("short_silence")
def test_nor_is_it_when_the_pooler_has_no_connection_left_to_ask_with(postgres):
    with (
        PgBouncer(postgres, size=2) as pooler,
        impatient(pooler.in_front_of(postgres.new_database())) as database,
        database.read() as slow,
        PeriodicThread("heartbeat", lambda: ask(database), 0.1),
    ):
        assert slow.exec_driver_sql("SELECT 1 FROM pg_sleep(3.5)").scalar() == 1


def test_a_statement_timeout_ends_a_job_once_and_is_named(postgres, tmp_path, pair_files):
    url = postgres.new_database()
    with Deployment(tmp_path, database_url=url) as site:
        postgres.execute(f"ALTER DATABASE {url.rpartition('/')[2]} SET statement_timeout = '1s'")
        site.start_server()
        pair = upload_all(site.client, pair_files)
        with closing(psycopg.connect(url)) as other:
            other.execute("LOCK TABLE alignment_anchors IN EXCLUSIVE MODE")
            job = finished(site.client, submit(site.client, pair), "failed")
            other.execute("LOCK TABLE datasets IN EXCLUSIVE MODE")
            problem(post_table(site.client, pair_files[0]), 503, "database_timeout")
        assert (job["error"]["code"], job["attempts"]) == ("database_timeout", 1)
        assert "statement_timeout" in job["error"]["message"]
        assert site.logged("job waits: it cannot save", job_id=job["id"])
        aligned(site.client, pair)


@pytest.fixture
def being_dumped(postgres, monkeypatch):
    """The settings of a database of the first release, and a session with the locks of a dump."""
    monkeypatch.setattr(migrations, "_LOCK_WAIT_SECONDS", 0.1)
    settings = Settings(database_url=postgres.new_database())
    with closing(Database(settings)) as database, database.write() as connection:
        command.upgrade(migrations.alembic_config(connection), "0001")
    with closing(psycopg.connect(settings.database_url, application_name="pg_dump")) as dump:
        tables = dump.execute("SELECT tablename FROM pg_tables WHERE schemaname = 'public'")
        dump.execute(f"LOCK TABLE {', '.join(name for (name,) in tables)} IN ACCESS SHARE MODE")
        yield settings, dump


def test_migrate_says_what_it_waits_for_and_goes_on_when_that_ends(being_dumped, caplog):
    settings, dump = being_dumped
    with ThreadPoolExecutor() as pool, closing(dump):
        migrating = pool.submit(migrations.migrate, settings)
        wait_until(lambda: f"pg_dump (Postgres process {dump.info.backend_pid})" in caplog.text)
    migrating.result()
    migrations.prepare_database(settings)


def test_migrate_gives_up_with_nothing_changed(being_dumped, monkeypatch):
    monkeypatch.setattr(migrations, "_PATIENCE_SECONDS", 0.3)
    settings, dump = being_dumped
    with pytest.raises(SetupError, match=r"still locked by pg_dump .* Nothing has changed"):
        migrations.migrate(settings)
    assert dump.execute("SELECT * FROM alembic_version").fetchall() == [("0001",)]
