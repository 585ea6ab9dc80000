"""Many clients submit jobs while workers, Redis, Postgres and the API are killed in turn.

    python -m benchmarks.soak [--jobs 200] [--clients 20] [--studies 3] [--seed 1]

Meanwhile other clients amend studies. Exits with 1 unless every accepted job succeeded once, with
the right matches, and every study has each of its changes once.
"""

import argparse
import io
import itertools
import random
import signal
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import httpx
import pandas as pd

import peakbridge
from tests.service.amendments import amendments, assert_each_applied_once
from tests.service.calls import simulated_files, upload_all
from tests.service.deployment import Deployment
from tests.service.job_rows import stored_results
from tests.support.servers import Postgres, Redis

LEASE_SECONDS = 3
TIME_LIMIT_SECONDS = 900
MZ_WEIGHTS = (20, 75, 200)
"""Jobs differ, so that a result filed under the wrong one would show."""


class Saboteur:
    """Breaks one thing at a time, and mends it as a supervisor would."""

    def __init__(self, site: Deployment, postgres: Postgres, redis: Redis, seed: int) -> None:
        self._site, self._postgres, self._redis = site, postgres, redis
        self._random = random.Random(seed)
        self._workers = [site.start_worker(), site.start_worker()]
        self.faults: Counter[str] = Counter()

    def run(self, done: threading.Event) -> None:
        faults = [
            self.kill_a_worker,
            self.freeze_a_worker,
            self.empty_redis,
            self.restart_postgres,
            self.kill_the_api,
        ]
        self._random.shuffle(faults)
        for fault in itertools.cycle(faults):
            for worker in self._workers:
                worker.wait_for_log("worker ready")
            if done.wait(self._random.uniform(2, 4)):
                return
            fault()
            self.faults[fault.__name__] += 1

    def kill_a_worker(self) -> None:
        self._workers.pop(0).kill()
        self._workers.append(self._site.start_worker())

    def freeze_a_worker(self) -> None:
        worker = self._random.choice(self._workers)
        worker.signal_all(signal.SIGSTOP)
        time.sleep(2 * LEASE_SECONDS)
        worker.signal_all(signal.SIGCONT)

    def empty_redis(self) -> None:
        self._interrupt(self._redis)

    def restart_postgres(self) -> None:
        self._interrupt(self._postgres)

    def kill_the_api(self) -> None:
        self._site.server.kill()
        self._site.start_server()

    def _interrupt(self, server: Postgres | Redis) -> None:
        server.stop()
        time.sleep(self._random.uniform(0.5, 2))
        server.start()


def persistently(request: Callable[[], httpx.Response]) -> httpx.Response:
    """Repeat a request through outages. Any other error is a finding, and raises."""
    deadline = time.monotonic() + TIME_LIMIT_SECONDS
    while time.monotonic() < deadline:
        with suppress(httpx.TransportError):
            if (response := request()).status_code != 503:
                return response.raise_for_status()
        time.sleep(0.2)
    raise TimeoutError("the service did not come back")


def params_of(mz_weight: float) -> dict[str, Any]:
    return {"method": "classic", "score": {"mz_weight": mz_weight}}


def run_job(api: httpx.Client, datasets: list[str], number: int) -> tuple[dict[str, Any], Any]:
    """The ended job, and its matches if it has any."""
    body = {"datasets": datasets, "params": params_of(MZ_WEIGHTS[number % len(MZ_WEIGHTS)])}
    once = {"Idempotency-Key": f"soak-{number}"}
    job = persistently(lambda: api.post("/v1/alignments", json=body, headers=once)).json()
    path, deadline = f"/v1/alignments/{job['id']}", time.monotonic() + TIME_LIMIT_SECONDS
    while job["status"] in ("queued", "running") and time.monotonic() < deadline:
        job = persistently(lambda: api.get(path, params={"wait": 10})).json()
    if job["status"] != "succeeded":
        return job, None
    matches = persistently(lambda: api.get(f"{path}/matches", params={"format": "parquet"}))
    return job, pd.read_parquet(io.BytesIO(matches.content))


def amend_a_study(api: httpx.Client, changes: list[dict[str, Any]], number: int) -> str:
    """Send the changes, each while the one before may still run, and return the study's address."""

    def post(path: str, body: dict[str, Any], step: int) -> Any:
        once = {"Idempotency-Key": f"study-{number}-{step}"}
        return persistently(lambda: api.post(path, json=body, headers=once)).json()

    study = f"/v1/studies/{post('/v1/studies', {'name': f'Soak {number}'}, 0)['id']}"
    for step, change in enumerate(changes, 1):
        post(f"{study}/versions", change, step)
        time.sleep(LEASE_SECONDS)
    deadline = time.monotonic() + TIME_LIMIT_SECONDS
    while persistently(lambda: api.get(study)).json()["unfinished_count"]:
        if time.monotonic() > deadline:
            raise TimeoutError("a study's versions did not end")
        time.sleep(1)
    return study


def fingerprint(matches: pd.DataFrame) -> list[list[float]]:
    return matches[["row_x", "row_y", "score"]].round(6).to_numpy().tolist()


def soak(
    site: Deployment, saboteur: Saboteur, jobs: int, clients: int, studies: int
) -> Counter[str]:
    """How many jobs ended in which way."""
    files = simulated_files(features=2000)
    tables = [peakbridge.read_table(io.BytesIO(content)) for content in files]
    right = {w: fingerprint(peakbridge.align(tables, params_of(w)).matches) for w in MZ_WEIGHTS}
    datasets = upload_all(site.client, files)
    changes = amendments(site.client)
    done = threading.Event()
    with ThreadPoolExecutor(clients + studies + 1) as pool:
        sabotage = pool.submit(saboteur.run, done)
        try:
            amending = [pool.submit(amend_a_study, site.client, changes, n) for n in range(studies)]
            ended = list(pool.map(lambda n: run_job(site.client, datasets, n), range(jobs)))
            amended = [one.result() for one in amending]
        finally:
            done.set()
        sabotage.result()
    attempts = [assert_each_applied_once(site.client, study) for study in amended]
    print("attempts of each study's versions:", attempts)

    def outcome(job: dict[str, Any], matches: pd.DataFrame | None) -> str:
        if matches is None:
            return f"{job['status']}: {job['error']}"
        if stored_results(site, job["id"]) != 1:
            return "not exactly one result"
        expected = right[job["params"]["score"]["mz_weight"]]
        return "right" if fingerprint(matches) == expected else "wrong matches"

    print("jobs by attempts:", dict(sorted(Counter(job["attempts"] for job, _ in ended).items())))
    return Counter(outcome(*job) for job in ended)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--jobs", type=int, default=200)
    parser.add_argument("--clients", type=int, default=20)
    parser.add_argument("--studies", type=int, default=3)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    started = time.monotonic()
    with tempfile.TemporaryDirectory() as folder, Postgres() as postgres, Redis() as redis:
        urls = {"database_url": postgres.new_database(), "broker_url": redis.new_database()}
        with Deployment(Path(folder), lease_seconds=LEASE_SECONDS, **urls) as site:
            saboteur = Saboteur(site, postgres, redis, arguments.seed)
            site.start_server()
            outcomes = soak(site, saboteur, arguments.jobs, arguments.clients, arguments.studies)
    print("faults:", dict(saboteur.faults))
    print("outcomes:", dict(outcomes))
    print(f"seconds: {time.monotonic() - started:.0f}")
    return 0 if outcomes["right"] == arguments.jobs else 1


if __name__ == "__main__":
    sys.exit(main())
