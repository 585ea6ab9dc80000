"""A real Celery worker, and a Redis that goes silent, refuses writes or speaks TLS."""

import psutil
import pytest

from tests.service.calls import aligned, expect, finished, problem, submit, upload_all
from tests.service.deployment import Deployment
from tests.service.job_rows import current, pid_of
from tests.service.tls_relay import Relay
from tests.support.servers import HOST, wait_until

AS_ON_MACOS = (
    "import sys, billiard; billiard.set_start_method('spawn');"
    "from peakbridge_service.cli import main; sys.exit(main())"
)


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
