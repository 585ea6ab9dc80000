"""Running services. Starting one takes seconds, so most tests share `api`."""

import io
import ssl
from contextlib import ExitStack

import pytest
import trustme

from peakbridge import align, read_table
from peakbridge_service.api.app import create_app
from peakbridge_service.settings import Settings
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.migrations import migrate
from tests.service.calls import CLASSIC, aligned, local_client, simulated_files, upload_all
from tests.service.deployment import Deployment
from tests.service.lab import Lab
from tests.service.tls_relay import Relay
from tests.support.servers import HOST, Redis


@pytest.fixture(scope="session")
def embedded(tmp_path_factory):
    """A server on SQLite. It is shared, so a test must not count on it being empty."""
    with Deployment(tmp_path_factory.mktemp("embedded")) as deployment:
        deployment.start_server()
        yield deployment


@pytest.fixture(scope="session")
def production(tmp_path_factory, postgres, redis):
    """A server on Postgres, and a Celery worker of two processes. Shared as well."""
    urls = {"database_url": postgres.new_database(), "broker_url": redis.new_database()}
    with Deployment(tmp_path_factory.mktemp("production"), **urls) as deployment:
        worker = deployment.start_worker(concurrency=2)
        deployment.start_server()
        worker.wait_for_log("worker ready")
        yield deployment


@pytest.fixture(scope="session", params=["embedded", "production"])
def deployment(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def api(deployment):
    """A client of each way to run."""
    return deployment.client


@pytest.fixture(scope="session")
def pair_files():
    return simulated_files()


@pytest.fixture(scope="session")
def pair_tables(pair_files):
    """As the library reads them."""
    return [read_table(io.BytesIO(f), name=f"batch{n}") for n, f in enumerate(pair_files, 1)]


@pytest.fixture(scope="session")
def local(pair_tables):
    """The classic alignment by the library, with no server."""
    return align(pair_tables, CLASSIC)


@pytest.fixture(scope="session")
def pair(api, pair_files):
    """The ids of two datasets that can be aligned."""
    return upload_all(api, pair_files)


@pytest.fixture(scope="session")
def alignment(api, pair):
    """The id of their classic alignment. Leave it as it is."""
    return aligned(api, pair)


@pytest.fixture(params=["sqlite", "postgres"])
def empty_settings(request, tmp_path):
    """Settings of a new database of either kind, with no schema yet."""
    if request.param == "sqlite":
        return Settings(data_dir=tmp_path / "data")
    return Settings(database_url=request.getfixturevalue("postgres").new_database())


@pytest.fixture
def database(empty_settings):
    """That database, migrated."""
    migrate(empty_settings)
    database = Database(empty_settings)
    yield database
    database.close()


@pytest.fixture
def open_app(tmp_path):
    """`open_app(**settings)` starts an application in this process and returns its client.

    It has a SQLite database of its own, and all but the first start in a tenth of a second.
    """
    with ExitStack() as stack:

        def open_app(**given):
            app = create_app(Settings(**{"data_dir": tmp_path / "data", **given}))
            return stack.enter_context(local_client(app))

        yield open_app


@pytest.fixture
def lab(database, empty_settings, open_app, redis):
    """An application on either database, whose jobs run in this process when it is told to."""
    place = {"data_dir": empty_settings.data_dir, "database_url": empty_settings.database_url}
    return Lab(open_app(**place, broker_url=redis.new_database(), lease_seconds=600))


@pytest.fixture(scope="module")
def ca_file(tmp_path_factory):
    return tmp_path_factory.mktemp("authority") / "ca.pem"


@pytest.fixture(scope="module")
def broker(ca_file):
    """Not every Redis is built with TLS, so relays speak that for it."""
    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.cert_pem.write_to_path(ca_file)
    authority.issue_cert(HOST).configure_cert(tls)
    with Redis() as server, Relay(server.port, tls) as front:
        server.tls, server.tls_port = tls, front.port
        yield server
