"""Studies: accuracy on real and on small ones, and time and memory on a large simulated one.

python -m benchmarks.study [--batches 50] [--features 10000] [--samples 100] [--chain]
"""

import argparse
import resource
import tempfile
import time
from pathlib import Path
from statistics import mean
from types import SimpleNamespace

import peakbridge
from benchmarks.speed import in_fresh_process
from peakbridge.export import export_merged
from peakbridge.simulate import simulate
from tests.support.reference_data import ROOT
from tests.support.scoring import read_study, score, score_real_study, score_study, simulated


def write_study(folder, settings):
    simulation = simulate(settings)
    for number, table in enumerate(simulation.tables, 1):
        table.to_parquet(folder / f"batch{number:03}.parquet")
    return simulation.truth


def measure(folder, truth, params):
    clock = [time.perf_counter()]

    def lap():
        clock.append(time.perf_counter())
        return clock[-1] - clock[-2]

    tables = [peakbridge.read_table(path) for path in sorted(folder.iterdir())]
    print(f"{params}\n  read in {lap():.1f} s")
    result = peakbridge.align(tables, params)
    print(f"  aligned in {lap():.1f} s: {result.stats['lines']:,} lines, {result.quality.verdict}")
    size = sum(map(len, export_merged(result.tables, result.shown(), "csv")))
    print(f"  streamed {size / 1e6:,.0f} MB of CSV in {lap():.1f} s")
    print(f"  peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024:,} MB")
    found = score_study(result, SimpleNamespace(truth=truth))
    print(f"  pairwise F1 {found.f1:.4f}; {found.wrong_share:.2%} of the pairs wrong", flush=True)


def print_real_studies():
    for folder in sorted((ROOT / "data/labs/studies").glob("*/")):
        found = score_real_study(folder, peakbridge.align(read_study(folder)))
        print(f"{folder.name}: F1 {found.f1:.3f}; {found.wrong_share:.1%} of the pairs wrong")


def print_small_batches(runs=5):
    whole, pairwise = [], []
    for seed in range(runs):
        simulation, tables = simulated(seed=seed, tables=17, features=75, rt_scatter=0.05)
        whole.append(score_study(peakbridge.align(tables), simulation).f1)
        for x in range(1, 5):
            matches = peakbridge.align(tables[x - 1 : x + 1]).matches
            pairwise.append(score(matches, simulation.true_pairs(x, x + 1)).f1)
    print(f"17 batches of 75 features: F1 {mean(whole):.3f}; pair by pair {mean(pairwise):.3f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--batches", type=int, default=50)
    parser.add_argument("--features", type=int, default=10_000)
    parser.add_argument("--samples", type=int, default=100)
    parser.add_argument("--chain", action="store_true", help="also run the classic chain")
    arguments = parser.parse_args()
    print_real_studies()
    print_small_batches()
    sizes = {"features": arguments.features, "samples": arguments.samples}
    settings = {"tables": arguments.batches, "rt_warp": 0.05, **sizes}
    with tempfile.TemporaryDirectory() as scratch:
        truth = in_fresh_process(write_study, Path(scratch), settings)
        in_fresh_process(measure, Path(scratch), truth, {"method": "auto"})
        if arguments.chain:
            chained = {"method": "classic", "reduce": {"union": True}}
            in_fresh_process(measure, Path(scratch), truth, chained)


if __name__ == "__main__":
    main()
