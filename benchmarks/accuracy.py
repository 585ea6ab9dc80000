"""Accuracy on pairs of tables with known truth, and whether the probabilities keep their word.

python -m benchmarks.accuracy [SUITE ...] [--runs N]

The suites are untargeted, labs, libraries, standards, faults, one-lab and simulated.
"""

import argparse
from functools import partial

import numpy as np
import pandas as pd

import peakbridge
from tests.support.reference_data import ROOT
from tests.support.scoring import (
    library_cases,
    read_case,
    score,
    score_case,
    simulated,
    standard_cases,
)

FOLDERS = {
    "untargeted": "data/untargeted/pairs",
    "labs": "data/labs/pairs",
    "faults": "faults/pairs",
    "one-lab": "data/accuracy",
}
SUITES = ("untargeted", "labs", "libraries", "standards", "faults", "one-lab", "simulated")
# The method was developed without these cases, and without the lists of these methods.
HELD_OUT = (
    *("lipid-labs-named", "lipid-labs-neg", "std-rp-labs"),
    *("rp-0179", "rp-0262", "hilic-0227"),
    *("batches-rp", "stool-gradients", "stool-instruments", "rp-0048"),
)
LEVELS = (0.05, 0.2)


def measure(name, tables, judge):
    """A row for each `max_fdr`."""
    for level in LEVELS:
        result = peakbridge.align(tables, {"max_fdr": level})
        found, matches = judge(result.matches), result.matches
        yield {
            "case": name,
            "held out": any(part in HELD_OUT for part in name.split(":")),
            "max_fdr": level,
            "verdict": result.quality.verdict,
            "matches": len(matches),
            "F1": found.f1 if found.right + found.missed else np.nan,
            "recall": found.recall,
            "judged": found.right + found.wrong,
            "wrong": found.wrong,
            "claimed": (result.quality.estimated_fdr or 0) * (found.right + found.wrong),
        }


def cases_of(suite, runs=0):
    """Yield each case's name, its tables, and a function that scores its matches."""
    if suite == "standards":
        for name, tables, truth in standard_cases(ROOT / "data/labs/standards"):
            yield name, tables, partial(score, truth=truth)
    elif suite == "libraries" and (ROOT / "data/libraries").exists():
        for name, tables, truth in library_cases(ROOT / "data/libraries"):
            yield name, tables, partial(score, truth=truth, partial=True)
    elif suite == "simulated":
        for seed in range(runs):
            simulation, tables = simulated(**random_settings(seed))
            yield str(seed), tables, partial(score, truth=simulation.true_pairs())
    elif suite in FOLDERS:
        for folder in sorted(path.parent for path in (ROOT / FOLDERS[suite]).glob("*/truth.csv")):
            yield folder.name, read_case(folder), partial(score_case, folder)


def rows_of(suite, runs):
    for name, tables, judge in cases_of(suite, runs):
        kinds = {part.split("-")[0] for part in name.split(":")}
        for row in measure(name, tables, judge):
            yield row | {"kind": "one kind" if len(kinds) == 1 else "across kinds"}


def random_settings(seed):
    """From neighbouring batches to another laboratory's column on a miscalibrated instrument."""
    random = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    other_lab = seed % 2
    return {
        "seed": seed,
        "features": int(between(300, 10_000)),
        "overlap": random.uniform(0.15, 0.95),
        "isomers": random.uniform(0.05, 0.4),
        "run_minutes": between(8, 30),
        "run_ratio": between(0.5, 2),
        "rt_warp": between(0.02, 0.7),
        "rt_scatter": between(0.005, 0.2 if other_lab else 0.06),
        "rt_cut": float(random.choice([0, 0, 0.25])),
        "mass_offset_ppm": random.uniform(-25, 25) * (8 if seed % 5 == 0 else 1),
        "mass_drift_ppm": random.uniform(-12, 12),
        "mass_error_ppm": between(0.3, 4),
        "mz_decimals": int(random.choice([3, 4, 5])),
        "abundance_noise": between(0.15, 1.5),
        "samples": int(random.choice([1, 6])),
        "homologues": other_lab * random.uniform(0, 0.6),
        "isomer_clusters": other_lab * random.uniform(0, 0.15),
        "split_peaks": other_lab * random.uniform(0, 0.2),
        "class_shift": other_lab * between(0.02, 0.3),
    }


def pooled(rows):
    judged = max(rows["judged"].sum(), 1)
    flattering = (rows["verdict"] == "good") & (rows["recall"] < 2 / 3)
    figures = {"cases": len(rows), "mean F1": rows["F1"].mean()}
    figures["right"] = rows["judged"].sum() - rows["wrong"].sum()
    figures |= {name: rows[name].sum() / judged for name in ("wrong", "claimed")}
    return pd.Series(figures | {"good, yet a third missed": flattering.sum()})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", default=SUITES)
    parser.add_argument("--runs", type=int, default=100, help="simulated pairs of tables")
    arguments = parser.parse_args()
    for suite in arguments.suites:
        rows = pd.DataFrame(rows_of(suite, arguments.runs))
        print(f"\n== {suite}")
        if rows.empty:
            print(f"No cases under {ROOT}; set PEAKBRIDGE_REFERENCE_DATA.")
            continue
        if suite in FOLDERS:
            print(rows.drop(columns=["claimed", "kind"]).round(3).to_string(index=False, na_rep=""))
        elif suite == "simulated":
            usual = rows[rows["max_fdr"] == LEVELS[0]]
            usual = usual.assign(wrong=usual["wrong"] / usual["judged"].clip(lower=1))
            print(usual["verdict"].value_counts().to_dict())
            print(usual[["F1", "wrong"]].quantile([0, 0.05, 0.5, 0.95, 1]).round(3))
        known = rows.dropna(subset="F1")
        for split in ([], ["kind"], ["held out"], ["kind", "held out"]):
            if all(name in known and known[name].nunique() > 1 for name in split):
                groups = known.groupby(["max_fdr", *split])[known.columns]
                print(groups.apply(pooled).round(4).to_string())


if __name__ == "__main__":
    main()
