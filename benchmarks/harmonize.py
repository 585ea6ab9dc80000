"""The whole job on simulated batches in CSV files: its time beside pandas, and its memory.

python -m benchmarks.harmonize time [--repeats 3]
python -m benchmarks.harmonize memory --samples 1000
python -m benchmarks.harmonize steps --batches 50

`time` runs `peakbridge harmonize --no-report` in turn with a script in which pandas reads the same
files, joins them side by side and writes one CSV. `memory` gives the command's peak resident memory
over the size of all values as float64. `steps` says where time and memory go.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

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

PANDAS = """
import sys, pandas
pandas.concat(map(pandas.read_csv, sys.argv[2:]), axis="columns").to_csv(sys.argv[1], index=False)
"""


def write_study(folder, settings):
    simulation = simulate(settings)
    for number, table in enumerate(simulation.tables, 1):
        pyarrow.csv.write_csv(pa.table(table), folder / f"batch{number:03}.csv")
    pd.concat(simulation.sample_sheets).to_csv(folder / "sheet.csv", index=False)


def batches_in(folder):
    return sorted(folder.glob("batch*.csv"))


def run_python(*arguments):
    """The seconds, CPU seconds and peak bytes of a process of its own."""
    started = time.perf_counter()
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, status
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024


def run_command(folder):
    with tempfile.TemporaryDirectory() as out:
        flags = ("--sample-sheet", folder / "sheet.csv", "--no-report", "--out", Path(out, "study"))
        return run_python("-m", "peakbridge_service", "harmonize", *batches_in(folder), *flags)


def beside_pandas(folder, arguments):
    ratios = []
    for _ in range(arguments.repeats):
        with tempfile.TemporaryDirectory() as out:
            plain, _, _ = run_python("-c", PANDAS, Path(out, "joined.csv"), *batches_in(folder))
        ours, cpu, _ = run_command(folder)
        ratios.append(ours / plain)
        print(f"pandas {plain:.1f} s; ours {ours:.1f} s on {cpu / ours:.2f} cores", flush=True)
    print(f"Our time over pandas's: {median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})")


def memory(folder, arguments):
    seconds, cpu, peak = run_command(folder)
    values = 8 * arguments.batches * arguments.features * arguments.samples
    print(f"{seconds:.0f} s, {cpu:.0f} CPU s; {peak / 1e6:,.0f} MB for {values / 1e6:,.0f} MB")
    print(f"Peak memory over the size of the values: {peak / values:.2f}")


def clocks():
    return time.perf_counter(), time.process_time()


def since(start):
    wall, cpu = (now - then for now, then in zip(clocks(), start, strict=True))
    return f"{wall:6.1f} s, {cpu:6.1f} CPU s"


def steps(folder, _arguments):
    started, step = {}, None

    def note(stage, _done=None):
        nonlocal step
        if (name := stage if stage.startswith("correction") else stage.partition(":")[0]) != step:
            if step is not None:
                peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
                print(f"{step:<29}{since(started[step])}; peak so far {peak:,} MB", flush=True)
            step, started[name] = name, clocks()

    inputs = [TableInput(path) for path in batches_in(folder)]
    request = Request("harmonization", inputs, sample_sheet=folder / "sheet.csv")
    with threadpool_limits(1), tempfile.TemporaryDirectory() as out:
        outcome = run_locally(request, note)
        note("writing")
        write_results(outcome, [], Path(out), report=False)
        note("done")
    print(f"{'in all':<29}{since(started['reading'])}\n{outcome.result}")
    print(*(step.gist for step in outcome.result.steps), sep="\n")


def main():
    measurements = {"time": beside_pandas, "memory": memory, "steps": steps}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measurement", choices=measurements)
    parser.add_argument("--batches", type=int, default=10)
    parser.add_argument("--features", type=int, default=10_000)
    parser.add_argument("--samples", type=int, default=100, help="a tenth are QCs, and two blanks")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--folder", type=Path, help="keeps the batches for runs of the same size")
    arguments = parser.parse_args()
    controls = {"qc_samples": max(4, arguments.samples // 10), "blank_samples": 2}
    sizes = {"features": arguments.features, "samples": arguments.samples - sum(controls.values())}
    settings = {"tables": arguments.batches, "rt_warp": 0.05, **sizes, **controls}
    os.environ.pop("OMP_NUM_THREADS", None)  # It would keep the processes below to fewer cores.
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.folder or Path(scratch)
        if not batches_in(folder):
            folder.mkdir(parents=True, exist_ok=True)
            in_fresh_process(write_study, folder, settings)
        in_fresh_process(measurements[arguments.measurement], folder, arguments)


if __name__ == "__main__":
    main()
