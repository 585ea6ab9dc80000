"""The whole job as the command does it, on simulated batches in CSV files: time and memory.

python -m benchmarks.harmonize [--batches 50] [--features 10000] [--samples 100]
"""

import argparse
import resource
import tempfile
import time
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.csv
from threadpoolctl import threadpool_limits

from benchmarks.speed import in_fresh_process
from peakbridge.simulate import simulate
from peakbridge_service.cli.files import write_results
from peakbridge_service.cli.harmonize import run_locally
from peakbridge_service.cli.inputs import TableInput
from peakbridge_service.cli.request import Request


def write_study(folder, settings):
    simulation = simulate(settings)
    for number, table in enumerate(simulation.tables, 1):
        pyarrow.csv.write_csv(pa.table(table), folder / f"batch{number:03}.csv")
    pd.concat(simulation.sample_sheets).to_csv(folder / "sheet.csv", index=False)


def clocks():
    return time.perf_counter(), time.process_time()


def since(start):
    wall, cpu = (now - then for now, then in zip(clocks(), start, strict=True))
    return f"{wall:6.1f} s, {cpu:6.1f} CPU s"


def measure(folder):
    started, step = {}, None

    def note(stage, _done=None):
        nonlocal step
        if (name := stage.partition(":")[0]) != step:
            if step is not None:
                peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
                print(f"{step:<11}{since(started[step])}; peak so far {peak:,} MB", flush=True)
            step, started[name] = name, clocks()

    sheet, paths = folder / "sheet.csv", sorted(folder.glob("batch*.csv"))
    request = Request("harmonization", [TableInput(path, sample_sheet=sheet) for path in paths])
    with threadpool_limits(1):
        outcome = run_locally(request, note)
        note("writing")
        write_results(outcome, [], folder)
        note("done")
    print(f"{'in all':<11}{since(started['reading'])}\n{outcome.result}")
    print(*(step.gist for step in outcome.result.steps), sep="\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--batches", type=int, default=50)
    parser.add_argument("--features", type=int, default=10_000)
    parser.add_argument("--samples", type=int, default=100, help="a tenth are QCs, and two blanks")
    arguments = parser.parse_args()
    controls = {"qc_samples": max(4, arguments.samples // 10), "blank_samples": 2}
    sizes = {"features": arguments.features, "samples": arguments.samples - sum(controls.values())}
    settings = {"tables": arguments.batches, "rt_warp": 0.05, **sizes, **controls}
    with tempfile.TemporaryDirectory() as scratch:
        in_fresh_process(write_study, Path(scratch), settings)
        in_fresh_process(measure, Path(scratch))


if __name__ == "__main__":
    main()
