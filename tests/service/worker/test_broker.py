"""A real Celery worker, and a Redis that goes silent, refuses writes or speaks TLS."""

import ssl

import psutil
import pytest
import trustme

from peakbridge_service.errors import SetupError
from peakbridge_service.settings import Settings
from peakbridge_service.worker.broker import BrokerDownError, Publisher
from tests.service.calls import aligned, expect, finished, problem, submit, upload_all
from tests.service.deployment import Deployment
from tests.service.job_rows import current, pid_of
from tests.service.tls_relay import Relay
from tests.support.servers import HOST, Redis, wait_until

AS_ON_MACOS = (
    "import sys, billiard; billiard.set_start_method('spawn');"
    "from peakbridge_service.cli import main; sys.exit(main())"
)


@pytest.fixture(scope="module")
def ca_file(tmp_path_factory):
    return tmp_path_factory.mktemp("authority") / "ca.pem"


@pytest.fixture(scope="module")
def broker(ca_file):
    """The Redis of the wheel is built without TLS, so relays speak that for it."""
    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.cert_pem.write_to_path(ca_file)
    authority.issue_cert(HOST).configure_cert(tls)
    with Redis() as server, Relay(server.port, tls) as front:
        server.tls, server.tls_port = tls, front.port
        yield server


@pytest.fixture(scope="module")
def site(tmp_path_factory, postgres, broker, redis, ca_file, pair_files):
    """Its worker spawns its processes, and has a relay of its own.

    Celery's own variables name another Redis.
    """
    others = {f"CELERY_BROKER_{kind}URL": redis.new_database() for kind in ("", "READ_", "WRITE_")}
    settings = {
        "database_url": postgres.new_database(),
        "broker_url": f"rediss://{HOST}:{broker.tls_port}/1",
        "broker_ca_file": ca_file,
        "lease_seconds": 4,
        "max_attempts": 10,
    }
    folder = tmp_path_factory.mktemp("broker")
    with Relay(broker.port, broker.tls) as relay, Deployment(folder, **settings) as site:
        site.relay = relay
        site.worker = site.start_worker(
            broker_url=f"rediss://{HOST}:{relay.port}/1",
            variables=others,
            program=["-c", AS_ON_MACOS],
        )
        site.start_server(variables=others)
        site.pair = upload_all(site.client, pair_files)
        site.worker.wait_for_log("worker ready")
        yield site


def test_a_spawned_process_runs_a_job_from_our_broker_over_tls(site):
    job_id = aligned(site.client, site.pair)
    assert "spawn_main" in " ".join(psutil.Process(pid_of(current(site, job_id))).cmdline())
    assert site.worker.logged("job started", job_id=job_id)
    assert expect(site.client.get("/readyz"))["workers"] == 1


def test_a_worker_gets_over_connections_that_go_silent(site):
    site.relay.go_silent()
    aligned(site.client, site.pair)


@pytest.mark.parametrize("fault", ["read-only", "out of memory"])
def test_a_worker_sits_out_a_redis_that_answers_with_errors(site, broker, redis, fault):
    begin, end = {
        "read-only": (("REPLICAOF", HOST, redis.port), ("REPLICAOF", "NO", "ONE")),
        "out of memory": (("CONFIG", "SET", "maxmemory", 1), ("CONFIG", "SET", "maxmemory", 0)),
    }[fault]
    refusals = len(site.worker.logged("consumer: Cannot connect"))
    broker.execute(*begin)
    try:
        problem(site.client.get("/readyz"), 503, "broker_unavailable")
        job_id = submit(site.client, site.pair)
        broker.execute("CLIENT", "KILL", "TYPE", "normal")  # So that the worker must write too.
        wait_until(lambda: len(site.worker.logged("consumer: Cannot connect")) > refusals + 1)
    finally:
        broker.execute(*end)
    finished(site.client, job_id)
    assert site.worker.popen.poll() is None
    assert not site.worker.logged("Frequent restarts")


def workers_at(url, **settings):
    return Publisher(Settings(broker_url=url, **settings), None).count_workers()


@pytest.mark.parametrize("options", ["", "?ssl_check_hostname=true"])
def test_a_certificate_must_come_from_a_trusted_authority(broker, ca_file, options):
    url = f"rediss://{HOST}:{broker.tls_port}/2{options}"
    with pytest.raises(BrokerDownError, match="CERTIFICATE_VERIFY_FAILED"):
        workers_at(url)
    assert workers_at(url, broker_ca_file=ca_file) == 0


def test_a_certificate_must_name_the_host_unless_the_url_waives_the_check(broker, ca_file):
    url = f"rediss://localhost:{broker.tls_port}/2"
    with pytest.raises(BrokerDownError, match="mismatch"):
        workers_at(url, broker_ca_file=ca_file)
    assert workers_at(f"{url}?ssl_cert_reqs=none") == 0


@pytest.mark.parametrize(
    ("url", "cure"),
    [
        ("rediss://{}/0?ssl_cert_reqs=true", "`required` or `none`"),
        ("rediss://{}/0?timeout=3", "those named ssl_"),
        ("redis://{}/0", "Start it with rediss://"),
    ],
)
def test_a_url_that_would_not_mean_what_it_says_is_refused(broker, ca_file, url, cure):
    with pytest.raises(SetupError, match=cure):
        workers_at(url.format(f"{HOST}:{broker.port}"), broker_ca_file=ca_file)


def test_readiness_names_an_untrusted_certificate(open_app, broker):
    api = open_app(broker_url=f"rediss://{HOST}:{broker.tls_port}/2")
    refusal = problem(api.get("/readyz"), 503, "broker_unavailable")
    assert "PEAKBRIDGE_BROKER_CA_FILE" in refusal["detail"]


def test_celerys_own_variables_send_no_job_elsewhere(open_app, redis, monkeypatch, pair_files):
    ours, theirs = redis.new_database(), redis.new_database()
    monkeypatch.setenv("CELERY_BROKER_URL", theirs)
    api = open_app(broker_url=ours)
    submit(api, upload_all(api, pair_files))
    wait_until(Publisher(Settings(broker_url=ours), None).queue_length, "the message")
    assert Publisher(Settings(broker_url=theirs), None).queue_length() == 0


def test_readiness_fails_once_jobs_wait_with_no_worker(open_app, redis, pair_files):
    api = open_app(broker_url=redis.new_database(), lease_seconds=0.2)
    assert expect(api.get("/readyz"))["workers"] == 0
    submit(api, upload_all(api, pair_files))
    wait_until(lambda: api.get("/readyz").status_code != 200)
    problem(api.get("/readyz"), 503, "no_worker")
