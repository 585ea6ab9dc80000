"""What a growing study costs in the service: the room of its versions, and the time of each step.

python -m benchmarks.storage [--embedded] [--batches 20] [--features 3000] [--samples 48]
python -m benchmarks.storage --batches 100 --features 200 --samples 100 --repeats 1

Each version adds one simulated batch. The room is the project's stored bytes, with all versions and
then with the last one alone, each with and without the uploads. The time is that from the start of
a job to its end. The third and the last step are repeated and taken back, and the shortest time
counts. The memory is that of the server and the worker together, with shared pages counted once.
"""

import argparse
from datetime import datetime

import pandas as pd

from benchmarks.service import footprint, running, watched
from peakbridge.simulate import simulate
from peakbridge_service.client import Client, DatasetDocument, StudyDocument

EARLY_BATCH = 3
CONTROLS = {"qc_samples": 8, "blank_samples": 2}


def add_batch(
    client: Client, study: StudyDocument, dataset: DatasetDocument, sheet: pd.DataFrame, runs: int
) -> float:
    """The seconds that the quickest of so many runs took."""
    seconds = []
    for left in reversed(range(runs)):
        job = client.wait(client.harmonize([dataset], study=study, sample_sheet=sheet))
        assert job.verdict != "failed", job.quality
        assert isinstance(job.started_at, datetime)
        assert isinstance(job.finished_at, datetime)
        seconds.append((job.finished_at - job.started_at).total_seconds())
        if left:
            client.delete_version(study, job)
    return min(seconds)


def room(client: Client) -> tuple[int, int]:
    """The stored bytes in all, and those of the results alone."""
    usage = client.usage()
    return usage.stored_bytes, usage.stored_bytes - usage.stored_bytes_by_kind["dataset"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--embedded", action="store_true")
    for name, default in ("batches", 20), ("features", 3000), ("samples", 48), ("repeats", 3):
        parser.add_argument(f"--{name}", type=int, default=default)
    given = parser.parse_args()
    sizes = {"tables": given.batches, "features": given.features}
    sizes["samples"] = given.samples - sum(CONTROLS.values())
    simulated = simulate({**sizes, **CONTROLS, "overlap": 0.9, "rt_warp": 0.03})

    with running(given.embedded) as site, Client(site.url) as client:
        study, seconds = client.create_study("benchmark"), {}
        batches = zip(simulated.tables, simulated.sample_sheets, strict=True)
        values = 8 * given.batches * given.features * given.samples
        print(f"values: {values / 1e6:.0f} MB; idle service: {footprint(site) / 1e6:.0f} MB")
        with watched(site, "all steps", values, interval=1):
            for n, (table, sheet) in enumerate(batches, 1):
                dataset = client.upload(table, name=f"batch{n}")
                runs = given.repeats if n in (EARLY_BATCH, given.batches) else 1
                seconds[n] = add_batch(client, study, dataset, sheet, runs)
                print(
                    f"batch {n:3}: {seconds[n]:6.2f} s, {room(client)[0] / 1e6:8.1f} MB", flush=True
                )
        every = room(client)
        for version in reversed(client.versions(study)[1:]):
            client.delete_version(study, version["id"])
        last = room(client)

    for what, many, one in zip(("with", "without"), every, last, strict=True):
        sums = f"{many / 1e6:.1f} MB over {one / 1e6:.1f} MB"
        print(f"All versions over the last alone, {what} the uploads: {many / one:.2f} ({sums})")
    print(f"The jobs alone took {sum(seconds.values()):.0f} s")
    ratio = seconds[given.batches] / seconds[EARLY_BATCH]
    print(f"Adding batch {given.batches} over adding batch {EARLY_BATCH}: {ratio:.2f}")


if __name__ == "__main__":
    main()
