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
from pathlib import Path

import psutil

import peakbridge
from peakbridge.export import export_blocks
from peakbridge.simulate import simulate
from tests.servers import Postgres, Redis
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
    """Jobs per second with one worker, and with two."""
    for workers in (1, 2):
        with running(arguments.embedded, workers) as site:
            datasets = upload_all(site.client, simulated_files(features=8500))
            started = time.perf_counter()
            for job_id in [submit(site.client, datasets, {}) for _ in range(30)]:
                finished(site.client, job_id)
            print(f"{workers} worker(s): {30 / (time.perf_counter() - started):.2f} jobs/s")


def pages(arguments: argparse.Namespace) -> None:
    """Status and page requests, deep in about a million pairs, while two workers are busy."""
    with running(arguments.embedded, workers=2) as site:
        api = site.client
        large = upload_all(api, simulated_files(features=100_000))
        job = finished(api, submit(api, large, {**CLASSIC, "grouping": {"mz_gap": 0.002}}))
        path, count = f"/v1/alignments/{job['id']}", job["stats"]["pairs"]
        datasets = upload_all(api, simulated_files(features=8500))
        backlog = [submit(api, datasets, {}) for _ in range(80)]
        requests = {
            "status": path,
            "pairs": f"{path}/pairs?cursor={count - 1000}",
            "matches": f"{path}/matches?cursor={count * 9 // 10}",
            "table": f"{path}/table?cursor=90000",
        }
        print(f"{count:,} pairs")
        for name, request in requests.items():
            times = [seconds_of(lambda r=request: expect(api.get(r))) for _ in range(60)]
            print(f"{name}: p95 {1000 * statistics.quantiles(times, n=20)[-1]:.0f} ms")
        busy = expect(api.get(f"/v1/alignments/{backlog[-1]}"))["status"] == "queued"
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
def watched(site: Deployment, name: str, matrix: int) -> Iterator[None]:
    """Print the block's time, the peak memory, and the slowest request made beside it."""
    done, started = threading.Event(), time.perf_counter()

    def sample() -> list[tuple[int, float]]:
        samples = []
        while not done.wait(0.05):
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
