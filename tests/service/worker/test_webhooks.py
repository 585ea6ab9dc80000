"""Webhooks. Nothing here connects to anything but its own receivers on loopback."""

import base64
import hmac
import json
import time
from email.utils import formatdate

import pytest
from pydantic import ValidationError
from standardwebhooks import Webhook

from peakbridge_service.settings import Settings
from peakbridge_service.store.migrations import migrate
from peakbridge_service.store.queue import jobs
from peakbridge_service.store.webhooks import outbox, subscriptions
from peakbridge_service.store.webhooks.cipher import Cipher
from peakbridge_service.worker.webhook_sender import WebhookSender
from tests.service.api_keys import bearer, new_key
from tests.service.calls import CLASSIC, aligned, expect, problem, upload, upload_all
from tests.service.webhook_receiver import SILENCE, Receiver
from tests.support.servers import wait_until

KEY, NEXT_KEY = "k" * 32, "n" * 32


def register(api, url, **request):
    return api.post("/v1/webhooks", json={"url": url}, **request)


def owe_event(database, url, project="lab"):
    """Register a webhook and end a job. Gives a function that reads the one delivery."""
    with database.write() as connection:
        webhook_id = subscriptions.create_webhook(connection, project, url)
        job_id = jobs.submit_job(connection, project, "alignment", {})
        jobs.cancel_job(connection, project, "alignment", job_id)
        jobs.cancel_job(connection, project, "alignment", job_id)

    def delivery():
        with database.read() as connection:
            (row,) = subscriptions.list_deliveries(
                connection, project, webhook_id, before=None, limit=9
            )
        return row

    return delivery


def deliver_until_settled(database, delivery, **settings):
    sender = WebhookSender(
        Settings(**{"webhook_retry_seconds": [0.01, 0.01], **settings}), database
    )
    wait_until(lambda: sender.deliver() or delivery()["status"] != "pending", "the delivery")
    return delivery()["status"], delivery()["attempts"], delivery()["outcome"]


def test_an_analysis_is_announced_with_its_verdict(open_app):
    table = b"mz,rt,a,b,c\n100,5,1,,\n200,6,2,,3\n"
    with Receiver() as receiver:
        api = open_app(webhook_allow=receiver.url, lease_seconds=5)
        expect(register(api, receiver.url), 201)
        request = {"dataset": upload(api, table), "params": {"operation": "quality"}}
        expect(api.post("/v1/analyses", json=request), 202)
        ((_, _, body),) = wait_until(lambda: receiver.received, "the delivery")
    event = json.loads(body)
    assert (event["type"], event["data"]["verdict"]) == ("analysis.succeeded", "good")


def test_a_finished_alignment_is_announced_with_a_standard_signature(open_app, pair_files):
    with Receiver() as receiver:
        api = open_app(webhook_allow=receiver.url, lease_seconds=5)
        webhook = expect(register(api, f"{receiver.url}/hook?lab=1"), 201)
        job_id = aligned(api, upload_all(api, pair_files), CLASSIC, metadata={"order": "Ä-17"})
        ((path, headers, body),) = wait_until(lambda: receiver.received, "the delivery")

    signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
    digest = hmac.digest(base64.b64decode(webhook["secret"][len("whsec_") :]), signed, "sha256")
    assert headers["webhook-signature"] == f"v1,{base64.b64encode(digest).decode()}"
    assert int(headers["webhook-timestamp"]) == pytest.approx(time.time(), abs=300)
    assert path == "/hook?lab=1"
    event, job = json.loads(body), expect(api.get(f"/v1/alignments/{job_id}"))
    assert (event["type"], event["timestamp"]) == ("alignment.succeeded", job["finished_at"])
    assert event["data"] == {
        "id": job_id,
        "status": "succeeded",
        "verdict": job["quality"]["verdict"],
        "error": None,
        "metadata": {"order": "Ä-17"},
    }
    (recorded,) = expect(api.get(f"/v1/webhooks/{webhook['id']}/deliveries"))["items"]
    assert (recorded["id"], recorded["event"]) == (headers["webhook-id"], event)


def test_a_delivery_is_recorded_first_and_repeated_under_one_id(database):
    with Receiver(500, 404) as receiver:
        delivery = owe_event(database, receiver.url)
        assert (delivery()["status"], receiver.received) == ("pending", [])
        end = deliver_until_settled(database, delivery, webhook_allow=receiver.url)
    assert end == ("delivered", 3, "HTTP 204")
    assert [one.headers["webhook-id"] for one in receiver.received] == [delivery()["id"]] * 3
    assert json.loads(receiver.received[0].body)["type"] == "alignment.cancelled"


def test_a_retry_waits_for_its_pause(database):
    with Receiver(500) as receiver:
        delivery = owe_event(database, receiver.url)
        settings = Settings(webhook_allow=receiver.url, webhook_retry_seconds=[1000, 1])
        for _ in range(3):
            WebhookSender(settings, database).deliver()
    assert len(receiver.received) == 1
    assert 1000 <= delivery()["next_attempt_at"] - delivery()["created_at"] < 1300


def end_a_job(database):
    with database.write() as connection:
        job_id = jobs.submit_job(connection, "lab", "alignment", {})
        jobs.cancel_job(connection, "lab", "alignment", job_id)


def the_webhook(database):
    """Its row, and those of its deliveries."""
    with database.read() as connection:
        (row,) = subscriptions.list_webhooks(connection, "lab", before=None)
        return row, subscriptions.list_deliveries(
            connection, "lab", row["id"], before=None, limit=9
        )


def test_410_disables_the_webhook_and_gives_up_what_it_is_owed(database):
    with Receiver(500, 410) as receiver:
        sender = WebhookSender(
            Settings(webhook_allow=receiver.url, webhook_retry_seconds=[99]), database
        )
        owe_event(database, receiver.url)
        for _ in range(3):
            sender.deliver()
            end_a_job(database)
    webhook, deliveries = the_webhook(database)
    assert len(receiver.received) == 2
    assert webhook["disabled_at"] is not None
    assert [(one["status"], one["outcome"]) for one in deliveries] == [
        ("failed", "HTTP 410"),
        ("failed", "the receiver has disabled the webhook"),
    ]


@pytest.mark.parametrize(
    ("header", "seconds"),
    [("900", 900), ("a date", 900), ("9" * 400, 86_400), ("soon", 0), ("-5", 0)],
    ids=lambda value: str(value)[:8],
)
def test_retry_after_holds_back_every_event_of_the_webhook(database, header, seconds):
    header = formatdate(time.time() + 900, usegmt=True) if header == "a date" else header
    with Receiver((429, {"Retry-After": header})) as receiver:
        sender = WebhookSender(
            Settings(webhook_allow=receiver.url, webhook_retry_seconds=[100]), database
        )
        delivery = owe_event(database, receiver.url)
        sender.deliver()
        pause = delivery()["next_attempt_at"] - delivery()["created_at"]
        end_a_job(database)
        sender.deliver()
    assert pause == pytest.approx(seconds or 110, abs=30)
    assert len(receiver.received) == (1 if seconds else 2)


def test_sending_resumes_after_the_pause(database):
    with Receiver((503, {"Retry-After": "1"})) as receiver:
        end = deliver_until_settled(
            database, owe_event(database, receiver.url), webhook_allow=receiver.url
        )
    assert end == ("delivered", 2, "HTTP 204")


def test_migrating_encrypts_a_clear_secret_and_follows_a_change_of_key(database, empty_settings):
    place = empty_settings.model_dump(include={"data_dir", "database_url"})
    with Receiver() as receiver:
        delivery = owe_event(database, receiver.url)
        secret = the_webhook(database)[0]["secret"]
        migrate(Settings(**place, encryption_key=KEY))
        assert secret.removeprefix("whsec_") not in the_webhook(database)[0]["secret"]
        migrate(Settings(**place, encryption_key=NEXT_KEY))  # It can do nothing, and harms nothing.
        migrate(Settings(**place, encryption_key=NEXT_KEY, old_encryption_keys=KEY))

        given = {"webhook_allow": receiver.url, "webhook_retry_seconds": [0.01] * 3}
        for wrong in (None, KEY):
            before = delivery()["attempts"]
            sender = WebhookSender(Settings(**given, encryption_key=wrong), database)
            wait_until(lambda: sender.deliver() or delivery()["attempts"] > before)  # noqa: B023
            assert "PEAKBRIDGE_ENCRYPTION_KEY" in delivery()["outcome"]
        deliver_until_settled(database, delivery, **given, encryption_key=NEXT_KEY)
    ((_, headers, body),) = receiver.received
    assert Webhook(secret).verify(body, headers)["type"] == "alignment.cancelled"


def test_a_server_with_a_key_keeps_no_secret_in_the_clear(open_app):
    allowed = {"webhook_allow": "https://lims.invalid"}  # No job runs.
    earlier = expect(register(open_app(**allowed), "https://lims.invalid"), 201)
    api, once = open_app(**allowed, encryption_key=KEY), {"Idempotency-Key": "1"}
    later, repeat = (expect(register(api, "https://lims.invalid", headers=once), 201) for _ in "12")
    assert later == repeat
    service = api.app.state.service
    with service.database.read() as connection:
        stored = [
            row["secret"] for row in subscriptions.list_webhooks(connection, "default", before=None)
        ]
        connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")
    secrets = [later["secret"], earlier["secret"]]
    assert list(map(Cipher(service.settings).decrypt, stored)) == secrets
    content = (service.settings.data_dir / "peakbridge.db").read_bytes()
    assert not any(secret.encode() in content for secret in secrets)


def test_a_weak_encryption_key_is_refused_and_not_shown():
    with pytest.raises(ValidationError, match="openssl rand") as refusal:
        Settings(encryption_key="hunter2")
    assert "hunter2" not in str(refusal.value)
    assert KEY not in repr(Settings(encryption_key=KEY, old_encryption_keys=KEY))


def test_redirects_are_not_followed_and_attempts_run_out(database):
    with Receiver(302, 307, 308) as receiver:
        delivery = owe_event(database, f"{receiver.url}/hook")
        end = deliver_until_settled(database, delivery, webhook_allow=receiver.url)
    assert end == ("failed", 3, "HTTP 308")
    assert {one.path for one in receiver.received} == {"/hook"}


def test_a_silent_receiver_is_given_up_on(database):
    with Receiver(SILENCE) as receiver:
        delivery = owe_event(database, receiver.url)
        impatient = {"webhook_timeout_seconds": 0.2, "webhook_retry_seconds": []}
        end = deliver_until_settled(database, delivery, webhook_allow=receiver.url, **impatient)
    assert end == ("failed", 1, "no answer in time")


def test_a_delivery_whose_sender_died_falls_due_again(database):
    with Receiver() as receiver:
        delivery = owe_event(database, receiver.url)
        with database.write() as connection:
            assert len(outbox.claim_due(connection, 9, seconds=0.05)) == 1
        end = deliver_until_settled(database, delivery, webhook_allow=receiver.url)
    assert end == ("delivered", 2, "HTTP 204")


def test_events_stay_in_their_project(database):
    with Receiver() as receiver:
        ours, theirs = (owe_event(database, receiver.url, name) for name in ("ours", "theirs"))
    assert ours()["body"] != theirs()["body"]


def test_a_target_taken_off_the_list_gets_nothing_more(database):
    with Receiver() as receiver:
        status, _, outcome = deliver_until_settled(database, owe_event(database, receiver.url))
    assert (status, receiver.received) == ("failed", [])
    assert "PEAKBRIDGE_WEBHOOK_ALLOW" in outcome


def test_only_listed_origins_can_be_registered(open_app):
    api = open_app(webhook_allow="https://lims.invalid, http://lab.invalid:8080/")  # No job runs.
    for url in ("https://LIMS.invalid:443/hook", "http://lab.invalid:8080"):
        expect(register(api, url), 201)
    for url in (
        "http://lims.invalid/",
        "https://lims.invalid:8443/",
        "https://lims.invalid.other.invalid/",
        "https://other.invalid/https://lims.invalid",
        "https://other.invalid#@lims.invalid",
        "http://lab.invalid/",
    ):
        problem(register(api, url), 422, "target_not_allowed")
    for url in ("https://lims.invalid@other.invalid/", "ftp://lims.invalid", "lims.invalid", ""):
        problem(register(api, url), 422, "invalid_request")


@pytest.mark.parametrize(
    "entry", ["lims.invalid", "https://lims.invalid/hook", "https://*.invalid"]
)
def test_a_list_entry_that_would_not_mean_what_it_says_is_refused(entry):
    with pytest.raises(ValidationError, match="give"):
        Settings(webhook_allow=entry)


def test_the_secret_is_shown_only_on_creation(open_app):
    api = open_app(webhook_allow="https://lims.invalid")  # No job runs.
    api.headers.update(bearer(new_key(api.app.state.service.settings, "lab")))
    once = {"Idempotency-Key": "1"}
    first, repeat = (register(api, "https://lims.invalid", headers=once) for _ in range(2))
    created = expect(first, 201)
    assert expect(repeat, 201) == created
    assert created.pop("secret").startswith("whsec_")
    assert expect(api.get(first.headers["Location"])) == created
    assert expect(api.get("/v1/webhooks"))["items"] == [created]
    assert api.delete(first.headers["Location"]).status_code == 204
    assert expect(api.get("/v1/webhooks"))["items"] == []
