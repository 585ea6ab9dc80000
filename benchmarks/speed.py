"""Two tables beside the peers: in process, and as a whole command against a pyOpenMS script.

python -m benchmarks.speed [--case FOLDER | --features N] [--tools auto pyOpenMS] [--repeats N]
                           [--only process|command] [--threads N]

The tools take turns, so that a change in the machine's load falls on all alike. Times are medians
after a first run, which also compiles the bytecode, as an installation does.
"""

import argparse
import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import pandas as pd

import peakbridge
from benchmarks.peers import with_eclipse, with_openms
from peakbridge.simulate import simulate
from tests.support.reference_data import ROOT
from tests.support.scoring import score_case

YARDSTICK = "pyOpenMS"
BARS = {"process": 0.8, "command": 1.25}
"""The most that our time may be, over the yardstick's, on the default case."""
PACKAGES = {"pyOpenMS": "pyopenms", "Eclipse": "bmxp"}


def with_peakbridge(method, path_x, path_y):
    tables = [peakbridge.read_table(path) for path in (path_x, path_y)]
    return peakbridge.align(tables, {"method": method}).matches


TOOLS = {
    "auto": partial(with_peakbridge, "auto"),
    "classic": partial(with_peakbridge, "classic"),
    "pyOpenMS": with_openms,
    "Eclipse": with_eclipse,
}


def write_case(folder, features):
    """Two gradients, as a case folder."""
    simulation = simulate({"features": features, "rt_warp": 0.3, "run_ratio": 0.7, "samples": 5})
    for name, table in zip(("x.csv", "y.csv"), simulation.tables, strict=True):
        table.drop(columns=["id", "adduct"]).to_csv(folder / name, index=False)
    simulation.true_pairs().to_csv(folder / "truth.csv", index=False)
    (folder / "case.json").write_text('{"truth": "complete"}')


def in_fresh_process(function, *arguments):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def run_in_process(tool, folder):
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # The peers print progress.
    started, cpu = time.perf_counter(), time.process_time()
    matches = TOOLS[tool](folder / "x.csv", folder / "y.csv")
    return {
        "seconds": time.perf_counter() - started,
        "CPU seconds": time.process_time() - cpu,
        "peak MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
        "matches": len(matches),
        "F1": score_case(folder, matches).f1,
    }


def run_as_command(tool, folder):
    """From the start of Python to its exit. Ours writes all its usual files and the report."""
    tables = [folder / "x.csv", folder / "y.csv"]
    with tempfile.TemporaryDirectory() as out, tempfile.TemporaryFile("w+") as log:
        if tool == YARDSTICK:
            command = ["benchmarks.peers", *tables, Path(out, "matches.csv")]
        else:
            params = f'{{"method": "{tool}"}}'
            command = ["peakbridge_service", "align", *tables, "--out", out, "--params", params]
        started = time.perf_counter()
        with subprocess.Popen([sys.executable, "-m", *command], stdout=log, stderr=log) as child:
            _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - started
        if status:
            log.seek(0)
            sys.exit(f"{tool} failed:\n{log.read()}")
        return {
            "seconds": seconds,
            "CPU seconds": usage.ru_utime + usage.ru_stime,
            "peak MB": usage.ru_maxrss // 1024,
            "MB written": sum(file.stat().st_size for file in Path(out).iterdir()) / 1e6,
        }


def in_turns(runs, repeats):
    """Each tool's medians, and its times over the yardstick's."""
    rows = [{"tool": tool, **run()} for _ in range(repeats + 1) for tool, run in runs.items()]
    table = pd.DataFrame(rows[len(runs) :]).groupby("tool", sort=False).median()
    if YARDSTICK in runs:
        table[f"over {YARDSTICK}"] = table["seconds"] / table.loc[YARDSTICK, "seconds"]
        table["in CPU time"] = table["CPU seconds"] / table.loc[YARDSTICK, "CPU seconds"]
    return table.round(3).to_string()


def compare_in_process(tools, folder, repeats):
    """Each tool stays in a process of its own, so that the peak memory is its own."""
    with ExitStack() as stack:
        context = multiprocessing.get_context("spawn")
        pools = {tool: stack.enter_context(context.Pool(1)) for tool in tools}
        runs = {tool: partial(pools[tool].apply, run_in_process, (tool, folder)) for tool in tools}
        print(f"\nReading and aligning, in process (bar: {BARS['process']})")
        print(in_turns(runs, repeats), flush=True)


def compare_commands(tools, folder, repeats):
    runs = {tool: partial(run_as_command, tool, folder) for tool in tools if tool != "Eclipse"}
    if runs:
        print(f"\nThe whole command (bar: {BARS['command']})")
        print(in_turns(runs, repeats))


def use_plain_environment(threads):
    """For the processes to come: a user's, whatever this shell has set."""
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.pop(name, None)
        if threads:
            os.environ[name] = str(threads)


def is_installed(tool):
    found = find_spec(PACKAGES.get(tool, "peakbridge")) is not None
    if not found:
        print(f'{tool} is left out; pip install ".[benchmark]"')
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", type=Path, default=ROOT / "data" / "accuracy" / "plasma")
    parser.add_argument("--features", type=int, help="simulate tables of this size instead")
    parser.add_argument("--tools", nargs="+", choices=TOOLS, default=list(TOOLS))
    parser.add_argument("--repeats", type=int, default=9)
    parser.add_argument("--only", choices=BARS, help="one of the two comparisons")
    parser.add_argument("--threads", type=int, help="limit every tool's BLAS and OpenMP threads")
    arguments = parser.parse_args()
    use_plain_environment(arguments.threads)
    tools = list(filter(is_installed, arguments.tools))
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.case
        if arguments.features or not folder.exists():
            folder, features = Path(scratch), arguments.features or 10_000
            print(f"Simulated tables of {features:,} features")
            in_fresh_process(write_case, folder, features)
        for name, compare in ("process", compare_in_process), ("command", compare_commands):
            if tools and arguments.only in (None, name):
                compare(tools, folder, arguments.repeats)


if __name__ == "__main__":
    main()
