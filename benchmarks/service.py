"""What the service adds to the library: latency, throughput, deep pages and memory.

python -m benchmarks.service latency [--embedded] [--tables X Y]
python -m benchmarks.service throughput | pages | memory [--embedded]
"""

import argparse
import io
import statistics
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path

import httpx
import psutil

import peakbridge
from peakbridge.export import export_blocks
from peakbridge.simulate import simulate
from tests.service.calls import (
    CLASSIC,
    aligned,
    expect,
    finished,
    simulated_files,
    submit,
    upload,
    upload_all,
)
from tests.service.deployment import Deployment
from tests.support.servers import Postgres, Redis


@contextmanager
def running(embedded: bool, workers: int = 1) -> Iterator[Deployment]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        settings: dict[str, object] = {"concurrency": workers}
        if not embedded:
            settings["database_url"] = stack.enter_context(Postgres()).new_database()
            settings["broker_url"] = stack.enter_context(Redis()).new_database()
        site = stack.enter_context(Deployment(folder, **settings))
        started = [site.start_worker() for _ in range(0 if embedded else workers)]
        site.start_server()
        for worker in started:
            worker.wait_for_log("worker ready")
        yield site


def seconds_of(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def download(site: Deployment, path: str) -> None:
    with site.client.stream("GET", path, params={"format": "csv"}) as response:
        for _ in response.raise_for_status().iter_raw():
            pass


def is_queued(api: httpx.Client, job_id: str) -> bool:
    return expect(api.get(f"/v1/alignments/{job_id}"))["status"] == "queued"


def latency(arguments: argparse.Namespace) -> None:
    """From upload to downloaded matches, beside the same work in process."""
    files = [path.read_bytes() for path in arguments.tables] or simulated_files(features=8500)
    with running(arguments.embedded) as site:
        for name, params in (("default", {}), ("classic", CLASSIC)):

            def in_process(params: dict[str, str] = params) -> None:
                peakbridge.align([peakbridge.read_table(io.BytesIO(f)) for f in files], params)

            def served(params: dict[str, str] = params) -> None:
                job_id = aligned(site.client, upload_all(site.client, files), params)
                download(site, f"/v1/alignments/{job_id}/matches")

            runs = [(seconds_of(in_process), seconds_of(served)) for _ in range(8)][1:]
            alone, whole = (statistics.median(times) for times in zip(*runs, strict=True))
            print(f"{name}: library {alone:.2f} s, service {whole:.2f} s, +{whole - alone:.2f} s")


def throughput(arguments: argparse.Namespace) -> None:
    """Jobs per second with one worker, and with two, on a queue that is already full.

    The client asks only twice a second, so that it and the server leave the cores to the workers.
    """
    files, rates = simulated_files(features=8500), []
    for workers in (1, 2):
        with running(arguments.embedded, workers) as site:
            api, datasets = site.client, upload_all(site.client, files)
            job_ids = [submit(api, datasets, {}) for _ in range(50)]
            while is_queued(api, job_ids[-1]):
                time.sleep(0.5)
            ends = sorted(datetime.fromisoformat(finished(api, j)["finished_at"]) for j in job_ids)
            steady = ends[10:-workers]  # Before these, submissions still came in.
            rates.append((len(steady) - 1) / (steady[-1] - steady[0]).total_seconds())
            print(f"{workers} worker(s): {rates[-1]:.2f} jobs/s")
    print(f"two workers do {rates[1] / rates[0]:.2f} times the work of one")


def pages(arguments: argparse.Namespace) -> None:
    """Status and page requests, deep in about a million pairs, while two workers are busy."""
    with (
        running(arguments.embedded, workers=2) as site,
        httpx.Client(base_url=site.url, timeout=150, trust_env=False) as api,
    ):
        large = upload_all(api, simulated_files(features=100_000))
        job = finished(api, submit(api, large, {**CLASSIC, "grouping": {"mz_gap": 0.002}}))
        path, count = f"/v1/alignments/{job['id']}", job["stats"]["pairs"]
        datasets = upload_all(api, simulated_files(features=8500))
        backlog = [submit(api, datasets, {}) for _ in range(150)]
        requests = {
            "status": path,
            "pairs": f"{path}/pairs?cursor={count - 1000}",
            "matches": f"{path}/matches?cursor={count * 9 // 10}",
            "table": f"{path}/table?cursor=90000",
        }
        print(f"{count:,} pairs")
        for name, request in requests.items():
            times = [seconds_of(lambda r=request: expect(api.get(r))) for _ in range(100)]
            median, p95 = statistics.median(times), statistics.quantiles(times, n=20)[-1]
            print(f"{name}: median {1000 * median:.0f} ms, p95 {1000 * p95:.0f} ms")
        busy = is_queued(api, backlog[-1])
        print("the workers were", "busy throughout" if busy else "idle at the end")


def memory(arguments: argparse.Namespace) -> None:
    """Two tables of 20,000 features by 2,000 samples: upload, align and export."""
    matrix = 20_000 * 2000 * 8
    with tempfile.TemporaryDirectory() as folder, running(arguments.embedded) as site:
        paths = [Path(folder, f"{name}.csv") for name in "xy"]
        frames = simulate({"features": 20_000, "samples": 2000}).tables
        for path, frame in zip(paths, frames, strict=True):
            with path.open("wb") as file:
                file.writelines(export_blocks([frame], "csv"))
        del frames
        print(f"one matrix: {matrix / 1e6:.0f} MB; idle service: {footprint(site) / 1e6:.0f} MB")
        datasets = []
        for path in paths:
            with watched(site, "upload", matrix), path.open("rb") as file:
                datasets.append(upload(site.client, file, path.name))
        with watched(site, "align", matrix):
            job_id = aligned(site.client, datasets, {})
        with watched(site, "export", matrix):
            download(site, f"/v1/alignments/{job_id}/table")


def footprint(site: Deployment) -> int:
    """Bytes in all processes of the server and the workers, shared pages counted once."""
    total = 0
    for root in (psutil.Process(process.popen.pid) for process in site.processes):
        for process in (root, *root.children(recursive=True)):
            with suppress(psutil.Error):
                total += process.memory_full_info().pss
    return total


@contextmanager
def watched(site: Deployment, name: str, matrix: int, interval: float = 0.05) -> Iterator[None]:
    """Print the block's time, the peak memory, and the slowest request made beside it."""
    done, started = threading.Event(), time.perf_counter()

    def sample() -> list[tuple[int, float]]:
        samples = []
        while not done.wait(interval):
            samples.append((footprint(site), seconds_of(lambda: site.client.get("/v1/datasets"))))
        return samples

    with ThreadPoolExecutor(1) as pool:
        sampling = pool.submit(sample)
        try:
            yield
        finally:
            done.set()
    peak, slowest = map(max, zip(*sampling.result(), strict=True))
    print(
        f"{name}: {time.perf_counter() - started:.1f} s, peak {peak / 1e6:.0f} MB "
        f"({peak / matrix:.1f} matrices), slowest other request {1000 * slowest:.0f} ms"
    )


def main() -> None:
    measurements = {m.__name__: m for m in (latency, throughput, pages, memory)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("measurement", choices=measurements)
    parser.add_argument("--embedded", action="store_true", help="not Postgres and Celery")
    parser.add_argument("--tables", nargs=2, type=Path, default=[], help="for `latency`")
    arguments = parser.parse_args()
    measurements[arguments.measurement](arguments)


if __name__ == "__main__":
    main()
