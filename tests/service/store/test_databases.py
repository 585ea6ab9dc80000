"""Databases that are old, read-only or not UTF-8, and the operator's own connection options."""

import os
import re
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import psycopg
import pytest

import peakbridge_service
from peakbridge_service.errors import SetupError
from peakbridge_service.settings import Settings
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.keys import create_key, list_keys
from peakbridge_service.store.migrations import migrate, prepare_database
from tests.service.calls import (
    aligned,
    expect,
    post_table,
    problem,
    result,
    simulated_files,
    upload_all,
)
from tests.service.deployment import Deployment

OLD_SQLITE = os.environ.get("OLD_SQLITE_FOLDER")


def test_no_statement_needs_returning():
    sources = Path(peakbridge_service.__file__).parent.rglob("*.py")
    uses = re.compile(r"\.returning\(|\.return_defaults\(| RETURNING \w")
    assert [path.name for path in sources if uses.search(path.read_text("utf-8"))] == []


@pytest.mark.skipif(not OLD_SQLITE, reason="OLD_SQLITE_FOLDER is not set; see .ci/old-sqlite")
def test_jobs_of_each_kind_run_on_sqlite_3_34(tmp_path):
    variables = {"LD_LIBRARY_PATH": OLD_SQLITE}
    asking = [sys.executable, "-c", "import sqlite3; print(sqlite3.sqlite_version)"]
    if not subprocess.check_output(asking, env=os.environ | variables).startswith(b"3.34."):
        pytest.skip("this Python has its SQLite built in")
    with Deployment(tmp_path) as site:
        site.start_server(variables=variables)
        api = site.client
        study = aligned(api, upload_all(api, simulated_files(tables=3, features=300)), {})
        check = {"alignment": study, "params": {"operation": "quality"}}
        assert expect(api.post("/v1/analyses?wait=120", json=check), 202)["status"] == "succeeded"
        assert len(result(api, study, "matches")) > 100
        assert api.delete(f"/v1/alignments/{study}").status_code == 204
        expect(api.get("/readyz"))


def test_a_sqlite_that_is_too_old_is_refused_with_the_cure(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 26, 0))
    with pytest.raises(SetupError, match=r"needs 3\.32 or newer.*PEAKBRIDGE_DATABASE_URL"):
        prepare_database(Settings(data_dir=tmp_path))


def test_a_read_only_postgres_is_not_ready_and_is_got_over(postgres, open_app, pair_files):
    url = postgres.new_database()
    migrate(Settings(database_url=url))
    switch = f"ALTER DATABASE {url.rpartition('/')[2]} SET default_transaction_read_only ="
    postgres.execute(f"{switch} on")
    with pytest.raises(SetupError, match="is read-only"):
        migrate(
            Settings(
                database_url=postgres.new_database()
                + "?options=-cdefault_transaction_read_only%3Don"
            )
        )

    api = open_app(database_url=url)
    expect(api.get("/v1/datasets"))
    problem(api.get("/readyz"), 503, "database_read_only")
    problem(post_table(api, pair_files[0]), 503, "database_read_only")
    postgres.execute(f"{switch} off")
    assert 200 in [api.get("/readyz").status_code for _ in range(2)]
    aligned(api, upload_all(api, pair_files))


def test_readiness_does_not_wait_for_sqlites_writer(open_app):
    api = open_app()
    with api.app.state.service.database.write():
        expect(api.get("/readyz"))


def test_a_read_only_sqlite_is_not_ready(open_app, tmp_path):
    api = open_app()
    with closing(sqlite3.connect(tmp_path / "data" / "peakbridge.db")) as connection:
        connection.execute("VACUUM INTO ?", [str(tmp_path / "copy.db")])
    service = api.app.state.service
    prepare_database(Settings(database_url=f"sqlite:///{tmp_path}/copy.db"))
    read_only = Database(
        Settings(database_url=f"sqlite:///file:{tmp_path}/copy.db?mode=ro&uri=true")
    )
    api.app.state.service = replace(service, database=read_only)
    problem(api.get("/readyz"), 503, "database_read_only")


@pytest.mark.parametrize("encoding", ["LATIN1", "SQL_ASCII"])
@pytest.mark.parametrize("start", [migrate, prepare_database])
def test_a_postgres_that_is_not_utf8_is_refused_untouched(postgres, encoding, start):
    url = postgres.new_database(f"ENCODING {encoding} TEMPLATE template0")
    with pytest.raises(SetupError, match=f"encoding {encoding}.*--encoding=UTF8"):
        start(Settings(database_url=url))
    with psycopg.connect(url) as connection:
        assert connection.execute("SELECT to_regclass('alembic_version')").fetchone() == (None,)


def test_a_client_encoding_of_the_environment_garbles_nothing(postgres, monkeypatch):
    monkeypatch.setenv("PGCLIENTENCODING", "LATIN1")
    settings = Settings(database_url=postgres.new_database())
    migrate(settings)
    with closing(Database(settings)) as database, database.write() as connection:
        create_key(connection, "lab", read_only=False, label="\u03b2-alanine")
        assert list_keys(connection)[0]["label"] == "\u03b2-alanine"


@pytest.mark.parametrize(
    ("query", "variable", "expected"),
    [
        ("", "", ("3", "10")),
        ("?connect_timeout=40&keepalives_idle=7", "", ("40", "7")),
        ("", "9", ("9", "10")),
    ],
)
def test_the_operators_connection_options_stand(postgres, monkeypatch, query, variable, expected):
    if variable:
        monkeypatch.setenv("PGCONNECT_TIMEOUT", variable)
    database = Database(Settings(database_url=postgres.url("postgres") + query))
    with closing(database), database.read() as connection:
        used = connection.connection.driver_connection.info.get_parameters()
    assert (used["connect_timeout"], used["keepalives_idle"]) == expected
