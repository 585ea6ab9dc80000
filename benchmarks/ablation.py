"""What each part of the `auto` model is worth: the real cases are matched again without it.

python -m benchmarks.ablation [PART ...] [--suites SUITE ...]

Each cell is the mean F1 at the defaults, with the pooled share of wrong matches.
"""

import argparse
from contextlib import nullcontext
from unittest.mock import patch

import numpy as np

import peakbridge
from benchmarks.accuracy import cases_of
from peakbridge.alignment.auto import (
    candidates,
    first_guess,
    learning,
    prior,
    rt_curve,
    table_arrays,
)
from peakbridge.alignment.auto.evidence import retention
from peakbridge.alignment.auto.isomers import Isomers

SUITES = ("untargeted", "labs", "libraries", "standards", "one-lab", "faults")


def nothing(*_):
    return None


WITHOUT = {
    "nothing": nullcontext(),
    "correlation": patch.object(learning.Learner, "add_correlations", nothing),
    "homologues": patch.object(learning.Learner, "add_homologues", nothing),
    "second-curve": patch.object(learning.Learner, "add_second_curve", nothing),
    "abundance": patch.dict(learning.OPTIONAL_EVIDENCE, abundance=nothing),
    "falling-curve": patch.object(first_guess, "_LEAD_TO_FALL", np.inf),
    "movers": patch.multiple(retention, _FIRST_MOVERS=0, _MOST_MOVERS=0),
    "stray-masses": patch.object(candidates, "_STRAY_PPM", 0),
    "twins": patch.object(table_arrays, "twin_peaks", nothing),
    "counting": patch.object(Isomers, "reliance", lambda *_: 0.0),
    "strong-first": patch.multiple(prior, _LEVEL_SLOPE=0, _LEVEL_SLOPE_AGAINST_LIST=0),
    "learned-prior": patch.object(prior, "_KNOTS", {"isomer_count": 2}),
    "shared-rt-error": patch.object(rt_curve, "_PEAK_WIDTH", 1e-6),
}


def cell(cases):
    scores = [judge(peakbridge.align(tables).matches) for _, tables, judge in cases]
    mean_f1 = np.mean([each.f1 for each in scores if each.right + each.missed])
    wrong = sum(each.wrong for each in scores)
    return f"{mean_f1:.3f} ({wrong / max(wrong + sum(each.right for each in scores), 1):.3f})"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(WITHOUT))
    parser.add_argument("--suites", nargs="+", default=SUITES)
    arguments = parser.parse_args()
    suites = {name: cases for name in arguments.suites if (cases := list(cases_of(name)))}
    if not suites:
        parser.error("There are no cases; set PEAKBRIDGE_REFERENCE_DATA.")
    print("Without", *suites, sep=" | ")
    for part in arguments.parts:
        with WITHOUT[part]:
            print(part, *map(cell, suites.values()), sep=" | ", flush=True)


if __name__ == "__main__":
    main()
