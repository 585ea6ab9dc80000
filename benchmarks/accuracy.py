"""Accuracy on pairs of tables with known truth, and whether the q-values keep their word.

python -m benchmarks.accuracy [--cases FOLDER] [--runs N] [--keep-duplicates]
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import peakbridge
from tests.reference_data import ROOT
from tests.scoring import read_case, score, score_case, simulated

LEVELS = (0.01, 0.05)


def wrong_shares(result, judge):
    matches = result.matches
    return {
        f"wrong, q<={level}": judge(matches[matches["q_value"] <= level]).wrong_share
        for level in LEVELS
    }


def case_row(folder):
    tables = read_case(folder)
    auto, classic = (peakbridge.align(tables, {"method": name}) for name in ("auto", "classic"))
    row = {"case": folder.name, "verdict": auto.quality.verdict, "matches": len(auto.matches)}
    if len(pd.read_csv(folder / "truth.csv")):
        row["F1"] = score_case(folder, auto.matches).f1
        row["F1 classic"] = score_case(folder, classic.matches).f1
        row |= wrong_shares(auto, lambda matches: score_case(folder, matches))
    return row


def random_settings(seed):
    """From neighbouring batches to another gradient on a miscalibrated instrument."""
    random = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    return {
        "seed": seed,
        "features": int(between(500, 15_000)),
        "overlap": random.uniform(0.15, 0.95),
        "isomers": random.uniform(0.05, 0.4),
        "run_minutes": between(8, 30),
        "run_ratio": between(0.5, 2),
        "rt_warp": between(0.02, 0.7),
        "rt_scatter": between(0.005, 0.06),
        "rt_cut": float(random.choice([0, 0, 0.25])),
        "mass_offset_ppm": random.uniform(-25, 25),
        "mass_drift_ppm": random.uniform(-12, 12),
        "mass_error_ppm": between(0.3, 4),
        "mz_decimals": int(random.choice([3, 4, 5])),
        "abundance_noise": between(0.15, 1.5),
        "samples": int(random.choice([1, 6])),
    }


def simulated_row(seed, keep_duplicates):
    options = {"duplicate": [0, 0]} if keep_duplicates else {}
    simulation, tables = simulated(options, **random_settings(seed))
    result, truth = peakbridge.align(tables), simulation.true_pairs()
    found = score(result.matches, truth)
    row = {"seed": seed, "verdict": result.quality.verdict, "matches": len(result.matches)}
    return row | {"F1": found.f1} | wrong_shares(result, lambda matches: score(matches, truth))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=Path, default=ROOT / "data" / "accuracy")
    parser.add_argument("--runs", type=int, default=100, help="simulated pairs of tables")
    parser.add_argument("--keep-duplicates", action="store_true", help="in the simulated pairs")
    arguments = parser.parse_args()
    if folders := sorted(path.parent for path in arguments.cases.glob("*/truth.csv")):
        cases = pd.DataFrame(map(case_row, folders))
        print(cases.round(4).to_string(index=False, na_rep=""))
        print(f"mean of 1 - F1: {1 - cases['F1'].mean():.4f}\n")
    else:
        print(f"No cases in {arguments.cases}; each needs x.csv, y.csv, truth.csv and case.json.\n")
    if arguments.runs:
        rows = (simulated_row(seed, arguments.keep_duplicates) for seed in range(arguments.runs))
        runs = pd.DataFrame(rows).set_index("seed")
        print(f"{len(runs)} simulated pairs: {runs['verdict'].value_counts().to_dict()}")
        print(runs.describe(percentiles=[0.05, 0.5, 0.95]).drop(["count", "std"]).round(4))
        print("\nThe most wrong:\n", runs.nlargest(5, f"wrong, q<={LEVELS[0]}").round(4))


if __name__ == "__main__":
    main()
