"""Run as a module, it records a small database of this release, and what that answers."""

import json
import tempfile
from pathlib import Path

import pandas as pd

from peakbridge.alignment.params.parsing import parse_params
from peakbridge.simulate import simulate
from peakbridge.version import __version__
from peakbridge_service.store.queue.jobs import cancel_job
from peakbridge_service.store.results.alignments import ALIGNMENT, submit_alignment
from tests.service.api_keys import bearer, new_key
from tests.service.calls import CLASSIC, aligned, all_pages, expect, result, upload
from tests.service.deployment import Deployment
from tests.service.stored.answers import all_answers
from tests.service.stored.dump import write_dump
from tests.service.webhook_receiver import Receiver
from tests.support.crowded import match_and_rival, on
from tests.support.servers import wait_until

PROJECT = "lab"
_STUDY = {"seed": 7, "tables": 3, "features": 100, "samples": 3, "qc_samples": 3, "named": 0.3}


def record(folder):
    with (
        tempfile.TemporaryDirectory() as scratch,
        Receiver() as receiver,
        Deployment(Path(scratch), webhook_allow=receiver.url) as site,
    ):
        site.start_server()
        api, key = site.client, new_key(site.settings, PROJECT)
        api.headers.update(bearer(key))
        webhook = expect(api.post("/v1/webhooks", json={"url": receiver.url}), 201)["id"]
        datasets = _upload_study(api)
        _run_jobs(api, datasets)
        with site.database.write() as connection:
            cancel_job(connection, PROJECT, ALIGNMENT, _queue(connection, datasets))
        deliveries = f"/v1/webhooks/{webhook}/deliveries"
        wait_until(lambda: {one["status"] for one in all_pages(api, deliveries)} == {"delivered"})
        answers = all_answers(api)
        site.server.terminate()
        with site.database.write() as connection:
            queued = _queue(connection, datasets)
            connection.exec_driver_sql("UPDATE jobs SET worker = NULL")  # It names this machine.
        folder.mkdir(exist_ok=True)
        write_dump(site.database, folder / "database.jsonl")
    lines = [{"key": key, "queued": queued}, *answers.items()]
    (folder / "answers.jsonl").write_text("".join(f"{json.dumps(line)}\n" for line in lines))


def _upload_study(api):
    study, datasets = simulate(_STUDY), []
    for number, (table, sheet) in enumerate(zip(study.tables, study.sample_sheets, strict=True), 1):
        close_calls = table.head(5).assign(rt=lambda twins: (twins["rt"] + 0.06).round(4))
        table = pd.concat([table, close_calls, table.tail(1)]).assign(remark="seen")
        table["CCS"] = (10 * table["mz"] ** 0.5).round(1)
        table["MS2"] = [f"{mz / 2:.1f}:90 {mz / 3:.1f}:40" for mz in table["mz"]]
        dataset = upload(
            api,
            table.to_csv(index=False).encode(),
            f"batch{number}.csv",
            files={"sample_sheet": ("samples.csv", sheet.to_csv(index=False).encode())},
            options={"rt_unit": "minutes", "extra": ["remark"], "duplicate": {}},
            metadata={"order": "K-17"},
        )
        datasets.append(dataset)
    return datasets


def _run_jobs(api, datasets):
    aligned(api, datasets[:2], CLASSIC)
    aligned(api, datasets, {"carry_names": True})
    reviewed = aligned(api, datasets[:2], {})
    match, rival = match_and_rival(result(api, reviewed, "pairs"))
    decisions = f"/v1/alignments/{reviewed}/decisions"
    for decision in (on(match), on(rival, note="standard"), on(match, "reject")):
        expect(api.post(decisions, json={"decisions": [decision]}))
    api.delete(f"{decisions}/3").raise_for_status()
    request = {"alignment": reviewed, "params": {"operation": "quality"}}
    once = {"Idempotency-Key": "quality of K-17"}
    analysis = expect(api.post("/v1/analyses?wait=120", json=request, headers=once), 202)
    assert analysis["new_dataset"], analysis
    request = {"dataset": datasets[0], "params": {"operation": "correction"}}
    assert expect(api.post("/v1/analyses?wait=120", json=request), 202)["quality"]
    earlier = _harmonized(api, datasets[:2], params={"quality": {"impute": "half_minimum"}})
    _harmonized(api, datasets[2:], based_on=earlier)


def _harmonized(api, datasets, **request):
    started = api.post("/v1/harmonizations?wait=120", json={"datasets": datasets, **request})
    job = expect(started, 202)
    assert job["status"] == "succeeded", job
    return job["id"]


def _queue(connection, datasets):
    return submit_alignment(connection, PROJECT, datasets[:2], parse_params({}), {}, None)


if __name__ == "__main__":
    record(Path(__file__).with_name(__version__))
