"""The correction on real runs beside QC-RLSC, on runs that went wrong, and its speed.

python -m benchmarks.correction [--cases NAME ...]
python -m benchmarks.correction --speed [--features N] [--samples N]
"""

import argparse
import runpy
import time

import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.qc_rlsc import pqn, qc_rlsc
from peakbridge import read_table
from peakbridge.analysis import analyze
from peakbridge.simulate import simulate
from tests.support.drifting_runs import error_of_case, read_case
from tests.support.reference_data import ROOT

CORRECTION = {"operation": "correction"}
RANDOMIZED = {"normalize": "pqn", "randomized": True}


def corrected(params):
    return lambda table, sheet: analyze(table, CORRECTION | params).table.abundances


METHODS = {
    "Peakbridge, no parameters": corrected({}),
    "QC-RLSC": lambda table, sheet: qc_rlsc(table.abundances, sheet),
    "Peakbridge, pqn and randomized": corrected(RANDOMIZED),
    "PQN, then QC-RLSC": lambda table, sheet: qc_rlsc(pqn(table.abundances, sheet), sheet),
}


def real_runs(names):
    """Each figure is the D-ratio of hidden replicates over the uncorrected one."""
    score = runpy.run_path(str(ROOT / "score_correction.py"))["score"]
    ratios, kept = pd.DataFrame(), pd.DataFrame()
    for folder in sorted(ROOT.glob("data/drift/*/")):
        if names and folder.name not in names:
            continue
        table, sheet = read_case(folder), pd.read_csv(folder / "samples.csv", index_col="sample")
        for method, correct in METHODS.items():
            figures = score(folder, correct(table, sheet).set_axis(table.features.key))
            ratios.loc[method, folder.name] = figures["d_ratio"] / figures["d_ratio_uncorrected"]
            kept.loc[method, folder.name] = figures["kept"]
    return ratios.assign(mean=ratios.mean(axis=1), least_kept=kept.min(axis=1))


def untidy_runs():
    """The error is the SD of log(corrected / truth), at the median feature."""
    lines = {}
    for folder in sorted(ROOT.glob("faults/runs/*/")):
        params = {"normalize": "pqn"} if folder.name == "dilution" else {}
        analysis = analyze(read_case(folder), CORRECTION | params)
        lines[folder.name] = {
            "error": error_of_case(folder, analysis),
            "verdict": analysis.quality.verdict,
            "warnings": len(analysis.warnings),
        }
    return pd.DataFrame.from_dict(lines, orient="index")


def speed(features, samples):
    """One batch, in which every tenth injection is a QC."""
    sequence = {"samples": samples - samples // 10, "qc_samples": samples // 10}
    run = simulate({"tables": 1, "features": features, **sequence})
    table = read_table(run.tables[0], sample_sheet=run.sample_sheets[0])
    print(f"CPU seconds for {len(table.features):,} features by {samples:,} samples")
    for params in ({}, RANDOMIZED, *({"method": name} for name in ("linear", "lowess", "robust"))):
        started = time.process_time()
        analyze(table, CORRECTION | params)
        print(f"{time.process_time() - started:6.1f}  {params}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", help="only these of the real runs")
    parser.add_argument("--speed", action="store_true", help="time a simulated table instead")
    parser.add_argument("--features", type=int, default=50_000)
    parser.add_argument("--samples", type=int, default=100)
    arguments = parser.parse_args()
    if arguments.speed:
        speed(arguments.features, arguments.samples)
    elif not (ROOT / "data" / "drift").exists():
        parser.error("the reference data is absent; set PEAKBRIDGE_REFERENCE_DATA")
    else:
        print(real_runs(arguments.cases).round(3).to_string(), end="\n\n")
        print(untidy_runs().round(3).to_string())


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
