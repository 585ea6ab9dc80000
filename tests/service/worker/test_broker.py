"""The broker's URL and certificate, and what readiness says of it."""

import pytest

from peakbridge_service.errors import SetupError
from peakbridge_service.settings import Settings
from peakbridge_service.worker.broker import BrokerDownError, Publisher
from tests.service.calls import expect, problem, submit, upload_all
from tests.support.servers import HOST, wait_until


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
