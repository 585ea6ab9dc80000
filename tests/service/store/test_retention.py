"""The retention period and the storage quota."""

from contextlib import closing

import pytest
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import func, select

from peakbridge_service.cli import main
from peakbridge_service.client import Client
from peakbridge_service.settings import Settings
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.migrations import migrate
from peakbridge_service.store.ownership import owner_of
from peakbridge_service.store.queue import jobs as queue
from peakbridge_service.store.queue import leases
from peakbridge_service.store.retention import expire
from peakbridge_service.store.schema import SCHEMA
from peakbridge_service.store.schema.datasets import datasets
from peakbridge_service.store.schema.jobs import jobs
from peakbridge_service.store.schema.studies import studies
from peakbridge_service.store.schema.webhooks import webhook_deliveries
from peakbridge_service.store.usage import measure_older, stored_bytes
from peakbridge_service.store.webhooks import subscriptions
from peakbridge_service.worker.execute import execute
from tests.service.api_keys import bearer, new_key
from tests.service.calls import (
    aligned,
    all_pages,
    expect,
    finished,
    post_table,
    problem,
    result,
    submit,
    submit_harmonization,
    upload,
    upload_all,
)
from tests.service.stored.dump import RELEASES, load_dump
from tests.support.crowded import on
from tests.support.servers import wait_until

DAY = 86_400
QUALITY = {"operation": "quality"}
OUTSIDE_JOBS_AND_DATASETS = {"api_keys", "webhooks", "webhook_deliveries"}


@pytest.fixture
def open_on(database, empty_settings, open_app):
    """Starts an application on `database`."""
    place = {"data_dir": empty_settings.data_dir, "database_url": empty_settings.database_url}
    return lambda **settings: open_app(**place, **settings)


def grow_old(database, *ids):
    """By two days: these jobs and datasets, or all."""
    with database.write() as connection:
        for time in jobs.c.finished_at, datasets.c.created_at:
            chosen = [time.table.c.id.in_(ids)] if ids else []
            connection.execute(time.table.update().where(*chosen).values({time: time - 2 * DAY}))


def expired(database, seconds=DAY):
    gone = set()
    while more := {owner_id for _, _, owner_id in expire(database, seconds)}:
        gone |= more
    return gone


def filled_tables(database):
    with database.read() as connection:
        counts = {
            name: connection.scalar(select(func.count()).select_from(table))
            for name, table in SCHEMA.tables.items()
        }
    return {name for name, count in counts.items() if count}


def analysed(api, **source):
    return expect(api.post("/v1/analyses?wait=120", json={**source, "params": QUALITY}), 202)


def test_every_table_is_within_reach_of_quota_and_expiry():
    measured = (jobs, datasets, studies)

    def is_owned(table):
        owners = (owner_of(column) for column in table.c)
        return table in measured or any(is_owned(o.table) for o in owners if o is not None)

    apart = {name for name, table in SCHEMA.tables.items() if not is_owned(table)}
    assert apart == OUTSIDE_JOBS_AND_DATASETS


def test_expiry_leaves_what_a_kept_result_rests_on(database, open_on, pair_files):
    api = open_on()
    pair, unused = upload_all(api, pair_files), upload(api, pair_files[0])
    first, alone = aligned(api, pair), aligned(api, pair)
    second = aligned(api, [], {"score": {"A": 50}}, based_on=first)
    analysis = analysed(api, alignment=second)
    grow_old(database, *pair, unused, first, alone, second, analysis["new_dataset"])

    assert expired(database) == {unused, alone}
    expect(api.get(f"/v1/datasets/{analysis['new_dataset']}/table"))
    expect(api.get(f"/v1/alignments/{first}/table"))
    problem(api.get(f"/v1/alignments/{alone}"), 404, "alignment_not_found")

    expect(
        api.post(
            f"/v1/alignments/{first}/decisions",
            json={"decisions": [on(result(api, first, "matches").iloc[0], "reject")]},
        )
    )
    grow_old(database)
    assert expired(database) == {analysis["id"], analysis["new_dataset"], second}
    assert expired(database, 0) == {first, *pair}
    assert filled_tables(database) == set()


def test_a_harmonization_expires_whole_and_without_harm_to_one_that_is_based_on_it(
    database, open_on, pair_files
):
    api = open_on()
    pair = upload_all(api, pair_files)
    first = finished(api, submit_harmonization(api, pair[:1]), among="harmonizations")
    job_id = submit_harmonization(api, pair[1:], based_on=first["id"])
    later = finished(api, job_id, among="harmonizations")
    (alignment,) = later["alignments"]
    grow_old(database, *pair, first["id"], alignment)

    assert expired(database) == {first["id"]}
    assert len(result(api, job_id, "abundances", among="harmonizations")) > 100
    grow_old(database, job_id)
    assert expired(database) == {*pair, job_id, alignment}
    problem(api.get(f"/v1/harmonizations/{job_id}"), 404, "harmonization_not_found")
    assert filled_tables(database) == set()


def test_expiry_leaves_what_an_unfinished_job_rests_on(database, open_on, pair_files, redis):
    api = open_on(broker_url=redis.new_database())  # With no worker.
    pair = upload_all(api, pair_files)
    with database.write() as connection:
        base = queue.submit_job(connection, "default", "alignment", {})
        queue.cancel_job(connection, "default", "alignment", base)
        queue.submit_job(connection, "default", "later kind", {}, dataset_ids=pair[:1])
        running = queue.submit_job(
            connection, "default", "later kind", {}, dataset_ids=pair[1:], based_on=base
        )
        leases.claim(connection, running, 600)
    grow_old(database)
    assert expired(database) == set()


def test_a_job_that_another_has_made_stays_as_long_as_that_one(database):
    with database.write() as connection:
        maker = queue.submit_job(connection, "lab", "later kind", {})
        made = queue.submit_job(connection, "lab", "alignment", {}, made_by=maker, based_on=maker)
        queue.end_job(connection, jobs.c.id == maker, "succeeded")
        queue.end_job(connection, jobs.c.id == made, "succeeded")
    grow_old(database, made)
    assert expired(database) == set()
    grow_old(database)
    assert expired(database) == {maker, made}


def test_expiry_does_not_take_what_a_job_is_just_being_based_on(postgres):
    settings = Settings(database_url=postgres.new_database())
    migrate(settings)
    with closing(Database(settings)) as database:
        with database.write() as connection:
            base = queue.submit_job(connection, "lab", "alignment", {})
            queue.cancel_job(connection, "lab", "alignment", base)
        grow_old(database)
        with database.write() as connection:
            queue.get_job(connection, "lab", "alignment", base, lock=True)
            queue.submit_job(connection, "lab", "alignment", {}, based_on=base)
            assert expired(database) == set()


def test_settled_deliveries_expire_and_owed_ones_do_not(database):
    with database.write() as connection:
        settled, owed = (
            subscriptions.create_webhook(connection, "lab", "unsent") for _ in range(2)
        )
        queue.cancel_job(connection, "lab", "x", queue.submit_job(connection, "lab", "x", {}))
        connection.execute(webhook_deliveries.update().values(created_at=0))
        settling = webhook_deliveries.update().where(webhook_deliveries.c.webhook_id == settled)
        connection.execute(settling.values(status="delivered"))
    expired(database)
    with database.read() as connection:
        assert connection.scalars(select(webhook_deliveries.c.webhook_id)).all() == [owed]


def test_a_server_expires_things_only_when_told_to(open_app, pair_files):
    keeping = open_app()
    job_id = aligned(keeping, upload_all(keeping, pair_files))
    database = keeping.app.state.service.database
    grow_old(database)
    assert expect(open_app().get("/v1/usage"))["retention_days"] is None
    finished(keeping, job_id)
    assert expect(open_app(retention_days=1).get("/v1/usage"))["retention_days"] == 1
    wait_until(lambda: not filled_tables(database), "all to expire")


def test_what_the_first_release_stored_is_measured_and_protected(empty_settings):
    with closing(Database(empty_settings)) as database:
        load_dump(database, RELEASES["0.1.0"])
        migrate(empty_settings)
        while measure_older(database):
            pass
        with database.read() as connection:
            (sizes,) = stored_bytes(connection).values()
            derived = select(datasets.c.made_by).where(datasets.c.format == "derived")
            makers = set(connection.scalars(derived))
            analyses = set(connection.scalars(select(jobs.c.id).where(jobs.c.kind == "analysis")))
    assert min(sizes[kind] for kind in ("dataset", "alignment", "analysis")) > 1000
    assert makers
    assert makers <= analyses


def test_a_quota_refuses_what_does_not_fit_until_room_is_made(database, open_on, pair_files):
    free = open_on()
    pair = upload_all(free, pair_files)
    uploaded = expect(free.get("/v1/usage"))["stored_bytes"]
    api = open_on(quota_bytes=uploaded + 1000)

    assert "would store" in problem(post_table(api, pair_files[0]), 409, "quota_exceeded")["detail"]
    with database.read() as connection:
        assert set(connection.scalars(select(datasets.c.id))) == set(pair)
    job_id = aligned(api, pair)  # It may carry the project past the quota.
    usage = expect(api.get("/v1/usage"))
    assert usage["stored_bytes_by_kind"]["dataset"] == uploaded
    assert usage["stored_bytes_by_kind"]["alignment"] > 100 * len(result(api, job_id, "pairs"))
    assert usage["stored_bytes"] > usage["quota_bytes"] == uploaded + 1000
    for refused in (
        api.post("/v1/alignments", json={"datasets": pair}),
        api.post("/v1/analyses", json={"dataset": pair[0], "params": QUALITY}),
        api.post(f"/v1/datasets/{pair[0]}/reread", json={}),
    ):
        problem(refused, 409, "quota_exceeded")
    expect(post_table(api, pair_files[0], query={"dry_run": True}))

    families = text_string_to_metric_families(api.get("/metrics").text)
    values = {(one.name, *one.labels.values()): one.value for f in families for one in f.samples}
    assert values["peakbridge_stored_bytes", "dataset"] == uploaded
    assert values["peakbridge_fullest_quota_ratio",] == usage["stored_bytes"] / (uploaded + 1000)

    assert api.delete(f"/v1/alignments/{job_id}").status_code == 204
    assert expect(api.get("/v1/usage"))["stored_bytes"] == uploaded
    aligned(api, pair)


def test_a_queued_job_does_not_start_past_the_quota(open_app, pair_files, redis):
    api = open_app(broker_url=redis.new_database(), quota_bytes="1MB")  # With no worker.
    job_id, service = submit(api, upload_all(api, pair_files)), api.app.state.service
    with service.database.write() as connection:
        lease = leases.claim(connection, job_id, 60)
    execute(Settings(quota_bytes=1), service.database, lease)
    assert finished(api, job_id, "failed")["error"]["code"] == "quota_exceeded"


def test_each_project_has_its_own_quota_and_usage(open_app, pair_files, monkeypatch, capsys):
    api = open_app(quota_bytes=0, project_quotas={"large": "1 GB"})
    settings = api.app.state.service.settings
    api.headers.update(bearer(new_key(settings, "large")))
    upload(api, pair_files[0])
    api.headers.update(bearer(new_key(settings, "small")))
    problem(post_table(api, pair_files[0]), 409, "quota_exceeded")
    assert expect(api.get("/v1/usage"))["stored_bytes"] == 0
    assert all_pages(api, "/v1/datasets") == []
    assert "large" not in api.get("/metrics").text

    monkeypatch.setenv("PEAKBRIDGE_DATA_DIR", str(settings.data_dir))
    monkeypatch.setenv("PEAKBRIDGE_PROJECT_QUOTAS", '{"large": "1GB"}')
    assert main(["usage"]) == 0
    _, line = capsys.readouterr().out.splitlines()
    assert line.startswith("large")
    assert line.endswith("1.0 GB")


def test_the_client_gives_the_usage(deployment, pair):
    with Client(deployment.url) as client:
        usage = client.usage()
    assert (usage.project, usage.quota_bytes) == ("default", None)
    assert usage.stored_bytes >= usage.stored_bytes_by_kind["dataset"] > 10_000
