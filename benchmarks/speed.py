"""Reading and aligning two tables, beside the peers: time, memory and accuracy in one run.

python -m benchmarks.speed [--case FOLDER | --features N] [--tools auto pyOpenMS] [--repeats N]
"""

import argparse
import multiprocessing
import os
import resource
import statistics
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from benchmarks.peers import TOOLS
from peakbridge.simulate import simulate
from tests.reference_data import ROOT
from tests.scoring import score_case


def write_case(folder, features):
    """Two gradients, as a case folder."""
    simulation = simulate({"features": features, "rt_warp": 0.3, "run_ratio": 0.7, "samples": 5})
    for name, table in zip(("x.csv", "y.csv"), simulation.tables, strict=True):
        table.drop(columns=["id", "adduct"]).to_csv(folder / name, index=False)
    simulation.true_pairs().to_csv(folder / "truth.csv", index=False)
    (folder / "case.json").write_text('{"truth": "complete"}')


def measure(tool, folder, repeats):
    """In a process of its own, so that the peak memory is this tool's. The first run warms up."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # The peers print progress.
    seconds = []
    for _ in range(repeats + 1):
        started = time.perf_counter()
        matches = TOOLS[tool](folder / "x.csv", folder / "y.csv")
        seconds.append(time.perf_counter() - started)
    return {
        "tool": tool,
        "seconds": statistics.median(seconds[1:]),
        "first run": seconds[0],
        "peak MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
        "matches": len(matches),
        "F1": score_case(folder, matches).f1,
    }


def in_fresh_process(function, *arguments):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", type=Path, default=ROOT / "data" / "accuracy" / "plasma")
    parser.add_argument("--features", type=int, help="simulate tables of this size instead")
    parser.add_argument("--tools", nargs="+", choices=TOOLS, default=list(TOOLS))
    parser.add_argument("--repeats", type=int, default=7)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.case
        if arguments.features or not folder.exists():
            folder, features = Path(scratch), arguments.features or 10_000
            print(f"Simulated tables of {features:,} features")
            in_fresh_process(write_case, folder, features)
        rows = []
        for tool in arguments.tools:
            try:
                rows.append(in_fresh_process(measure, tool, folder, arguments.repeats))
            except ImportError as missing:
                print(f'{tool} is left out ({missing}); pip install ".[benchmark]"')
    table = pd.DataFrame(rows).set_index("tool")
    if "pyOpenMS" in table.index:
        table["over pyOpenMS"] = table["seconds"] / table.loc["pyOpenMS", "seconds"]
    print(table.round(3).to_string())


if __name__ == "__main__":
    main()
