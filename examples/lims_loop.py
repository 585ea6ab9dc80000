"""A LIMS loop: add each batch to a study as it arrives, and deliver when the webhook calls.

    python lims_loop.py http://127.0.0.1:8000 PORT DELIVERIES sheet.csv batch1.csv batch2.csv ...

The server needs PEAKBRIDGE_WEBHOOK_ALLOW=http://127.0.0.1:PORT. Any API key goes in
PEAKBRIDGE_API_KEY. Each delivery repeats the earlier ones' ids and values, and adds to them.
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
    study = None
    with Client(server, API_KEY) as client, webhook_events(server, int(port)) as events:
        for batch in map(Path, batches):
            labels = {"batch": batch.stem}
            dataset = client.upload(batch, sample_sheet=sheet, metadata=labels)
            job = client.harmonize([dataset], based_on=study, metadata=labels)
            # Every job of the project sends an event, and an event may come twice.
            while (ended := events.get(timeout=LONGEST_WAIT_SECONDS)["data"])["id"] != job.id:
                pass
            if ended["verdict"] != "good":
                print(f"{batch.stem}: held for review; see the job {job.id}")
                continue
            study, folder = job, Path(deliveries, batch.stem)
            folder.mkdir(parents=True, exist_ok=True)
            for name in ("abundances", "features", "samples"):
                client.download(job, name, folder / f"{name}.csv", format="csv")
            print(f"{batch.stem}: delivered to {folder}")


if __name__ == "__main__":
    main(*sys.argv[1:])
