"""A server without keys, the life of a key, and what stays out of logs and rows."""

import pytest
from sqlalchemy import select

from peakbridge_service.api.middleware.authentication import check_bind
from peakbridge_service.cli import main
from peakbridge_service.errors import SetupError
from peakbridge_service.settings import Settings
from peakbridge_service.store.migrations import migrate
from peakbridge_service.store.schema.keys import api_keys
from tests.service.api_keys import bearer, new_key
from tests.service.calls import aligned, expect, problem, upload, upload_all
from tests.service.deployment import Deployment
from tests.service.webhook_receiver import Receiver
from tests.support.servers import Postgres, wait_until


@pytest.fixture
def keys(empty_settings, monkeypatch, capsys):
    """Runs `peakbridge keys` on a database of either kind; gives the status and the output."""
    migrate(empty_settings)
    monkeypatch.setenv("PEAKBRIDGE_DATA_DIR", str(empty_settings.data_dir))
    monkeypatch.setenv("PEAKBRIDGE_DATABASE_URL", empty_settings.database_url or "")
    return lambda *arguments: (main(["keys", *arguments]), capsys.readouterr().out.strip())


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({"Host": "rebound.example"}, "foreign_host"),
        ({"Host": "127.0.0.1.example:8000"}, "foreign_host"),
        ({"Host": "localhost:1@rebound.example"}, "foreign_host"),
        ({"Origin": "https://site.example"}, "foreign_origin"),
        ({"Origin": "http://127.0.0.1:1"}, "foreign_origin"),
        ({"Origin": "null"}, "foreign_origin"),
        ({"X-Forwarded-For": "192.0.2.7"}, "foreign_client"),
    ],
)
def test_without_keys_strangers_are_refused(embedded, headers, code):
    for method, path in ("GET", "/v1/datasets"), ("POST", "/v1/datasets"), ("GET", "/healthz"):
        problem(embedded.client.request(method, path, headers=headers), 403, code)


@pytest.mark.parametrize("host", ["localhost", "LOCALHOST:8000", "127.0.0.1:80", "[::1]:8000"])
def test_without_keys_this_machine_and_its_own_page_are_answered(embedded, host):
    expect(embedded.client.get("/v1/datasets", headers={"Host": host, "Origin": f"http://{host}"}))


def test_only_loopback_can_be_bound_until_there_is_a_key(tmp_path):
    settings = Settings(data_dir=tmp_path)
    migrate(settings)
    for host in ("127.0.0.1", "::1", "localhost"):
        check_bind(settings, host)
    for host in ("0.0.0.0", "::", "", "lab-server"):
        with pytest.raises(SetupError, match="peakbridge keys create"):
            check_bind(settings, host)
    new_key(settings, "lab")
    check_bind(settings, "0.0.0.0")


def test_serve_checks_the_bind_first(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PEAKBRIDGE_DATA_DIR", str(tmp_path))
    monkeypatch.setattr("peakbridge_service.api.server._bind", lambda *_: pytest.fail("it bound"))
    assert main(["serve", "--host", "0.0.0.0"]) == 1
    assert "needs an API key" in capsys.readouterr().err


def test_keys_take_effect_at_once_and_revoking_the_last_opens_nothing(
    keys, open_app, empty_settings, pair_files
):
    api = open_app(**empty_settings.model_dump(include={"data_dir", "database_url"}))
    earlier = f"/v1/datasets/{upload(api, pair_files[0])}"

    _, key = keys("create", "--label", "the LIMS")
    problem(api.get(earlier), 401, "missing_key")
    problem(api.get(earlier, headers=bearer(key[:-1])), 401, "invalid_key")
    expect(api.get(earlier, headers=bearer(key) | {"Host": "peakbridge.example.org"}))

    key_id, project, access, _, label = keys("list")[1].splitlines()[1].split(maxsplit=4)
    assert (key_id, project, access, label) == (key[:16], "default", "read-write", "the LIMS")
    assert keys("revoke", key_id)[0] == 0
    assert "revoked" in keys("list")[1]
    problem(api.get(earlier, headers=bearer(key)), 401, "invalid_key")
    problem(api.get(earlier), 401, "missing_key")


def test_while_the_database_is_down_a_known_key_gets_metrics_and_nothing_else(open_app):
    with Postgres() as postgres:
        settings = Settings(database_url=postgres.new_database())
        migrate(settings)
        known = bearer(new_key(settings, "monitoring", read_only=True))
        api = open_app(database_url=settings.database_url)
        assert "peakbridge_database_up 1.0" in api.get("/metrics", headers=known).text
    assert "peakbridge_database_up 0.0" in api.get("/metrics", headers=known).text
    problem(api.get("/metrics"), 401, "missing_key")
    for path, headers in ("/v1/datasets", known), ("/metrics", bearer("guess")):
        problem(api.get(path, headers=headers), 503, "database_unavailable")


def test_only_a_hash_of_a_key_is_stored(keys, database):
    _, key = keys("create", "--project", "lab", "--read-only")
    with database.read() as connection:
        row = connection.execute(select(api_keys)).one()
    assert (row.project, row.read_only) == ("lab", True)
    assert key.rpartition("_")[2] not in str(row)


def test_bad_key_commands_are_refused(keys):
    assert keys("create", "--project", "Two Words")[0] == 2
    assert keys("revoke", "pbk_000000000000")[0] == 2
    assert keys("revoke", "everything")[0] == 2
    assert len(keys("list")[1].splitlines()) == 1


@pytest.mark.long
def test_no_secret_reaches_a_log(tmp_path, postgres, redis, pair_files):
    urls = {
        "database_url": postgres.new_database().replace("@", ":database-password@"),
        "broker_url": redis.new_database().replace("//", "//default:broker-password@"),
    }
    with (
        Receiver(500) as receiver,
        Deployment(tmp_path, **urls, webhook_allow=receiver.url, log_level="DEBUG") as deployment,
    ):
        key = new_key(deployment.settings, "lab")
        deployment.start_worker()
        server, api = deployment.start_server(), deployment.client
        api.get("/v1/datasets", params={"key": key}, headers=bearer(f"{key}0"))
        api.headers.update(bearer(key))
        target = {"url": f"{receiver.url}/url-token"}
        secret = expect(api.post("/v1/webhooks", json=target), 201)["secret"]
        aligned(api, upload_all(api, pair_files))
        wait_until(lambda: server.logged("webhook: HTTP 500"), "the delivery")
        logs = "".join(process.log_path.read_text() for process in deployment.processes)
    assert "job ended" in logs
    for hidden in (key[17:], secret[6:], "url-token", "database-password", "broker-password"):
        assert hidden not in logs
