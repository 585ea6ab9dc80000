"""A LIMS loop: add each batch to a study as it arrives, and deliver when the webhook calls.

    python lims_loop.py http://127.0.0.1:8000 PORT DELIVERIES sheet.csv batch1.csv batch2.csv ...

The server needs PEAKBRIDGE_WEBHOOK_ALLOW=http://127.0.0.1:PORT. Any API key goes in
PEAKBRIDGE_API_KEY. The study is named after the folder DELIVERIES and lives on the server, so a
later run goes on with it. Each delivery repeats the earlier ones' ids and values, and adds to them.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from queue import Queue
from threading import Thread
from typing import Any

import httpx
from standardwebhooks import Webhook, WebhookVerificationError

from peakbridge_service.client import Client

API_KEY = os.environ.get("PEAKBRIDGE_API_KEY")
LONGEST_WAIT_SECONDS = 3600


@contextmanager
def webhook_events(server: str, port: int) -> Iterator[Queue[dict[str, Any]]]:
    """Register a webhook. Its events, once their signature is checked, arrive in the queue."""
    events: Queue[dict[str, Any]] = Queue()

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            try:
                events.put(Webhook(webhook["secret"]).verify(body, dict(self.headers)))
                self.send_response(204)
            except (WebhookVerificationError, ValueError):
                self.send_response(401)
            self.end_headers()

    headers = {"Authorization": f"Bearer {API_KEY}"} if API_KEY else {}
    with (
        HTTPServer(("127.0.0.1", port), Receiver) as receiver,
        httpx.Client(base_url=server, headers=headers) as api,
    ):
        answer = api.post("/v1/webhooks", json={"url": f"http://127.0.0.1:{port}/events"})
        if answer.is_error:
            sys.exit(answer.json()["detail"])
        webhook = answer.json()
        Thread(target=receiver.serve_forever, daemon=True).start()
        try:
            yield events
        finally:
            receiver.shutdown()
            api.delete(f"/v1/webhooks/{webhook['id']}")


def main(server: str, port: str, deliveries: str, sheet: str, *batches: str) -> None:
    with Client(server, API_KEY) as client, webhook_events(server, int(port)) as events:
        name = Path(deliveries).resolve().name
        study = next(iter(client.studies(name=name)), None) or client.create_study(name)
        for batch in map(Path, batches):
            labels = {"batch": batch.stem}
            dataset = client.upload(batch, metadata=labels)
            # The sheet goes with every version, so that corrections to its earlier lines apply.
            job = client.harmonize([dataset], study=study, sample_sheet=sheet, metadata=labels)
            # Every job of the project sends an event, and an event may come twice.
            while (ended := events.get(timeout=LONGEST_WAIT_SECONDS)["data"])["id"] != job.id:
                pass
            if ended["status"] != "succeeded":
                print(f"{batch.stem}: {ended['status']}; see the job {job.id}")
            elif ended["verdict"] == "good":
                folder = Path(deliveries, batch.stem)
                folder.mkdir(parents=True, exist_ok=True)
                for table in ("abundances", "features", "samples", "changes"):
                    client.download(job, table, folder / f"{table}.csv", format="csv")
                print(f"{batch.stem}: delivered to {folder}")
            else:
                report = Path(deliveries, f"{batch.stem}-held.html")
                report.parent.mkdir(parents=True, exist_ok=True)
                client.download(job, "report", report)
                client.delete_version(study, job)  # Or later batches would build on a doubtful one.
                print(f"{batch.stem}: held for review; see {report}")


if __name__ == "__main__":
    main(*sys.argv[1:])
