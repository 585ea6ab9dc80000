"""How well each feature was measured, going by the QCs, blanks and study samples."""

from collections.abc import Callable

import numpy as np

from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.arrays.matrices import blocks, detected, row_mean
from peakbridge.quality.metrics import d_ratio, percent_missing, rsd
from peakbridge.quality.samples.dilution import linearity
from peakbridge.quality.samples.roles import Roles
from peakbridge.quality.samples.run_order import split_batches

FEWEST_FOR_SPREAD = 3
Metrics = dict[str, Floats]


def feature_metrics(
    values: Floats,
    roles: Roles,
    failed: Bools,
    *,
    robust: bool = False,
    class_faults: Callable[[Metrics], Floats] | None = None,
) -> Metrics:
    """With `class_faults`, missing values and blank ratio are those of the class with fewest."""
    study, qc, blank = (roles.having(role) & ~failed for role in ("study", "qc", "blank"))
    batches = [batch.columns for batch in split_batches(roles.samples)]
    codes, names = roles.classes()
    classes = [(codes == code) & ~failed for code in range(len(names))]
    classes = [members for members in classes if members.sum() >= FEWEST_FOR_SPREAD]

    def of_block(block: Floats) -> Metrics:
        background = _background(block, blank, batches)
        in_study = _presence(block[:, study], background)
        if class_faults and len(classes) > 1:
            by_class = [_presence(block[:, members], background) for members in classes]
            in_study = _of_best_class(by_class, class_faults)
        qc_rsd = replicate_rsd(block[:, qc], robust=robust)
        ratio = d_ratio(block[:, study], block[:, qc], robust=robust)
        return {
            "missing_percent": in_study["missing_percent"],
            "qc_missing_percent": percent_missing(block[:, qc]),
            "blank_ratio": in_study["blank_ratio"],
            "rsd": qc_rsd,
            "d_ratio": np.where(np.isnan(qc_rsd), np.nan, ratio),
        }

    parts = [of_block(detected(values[rows])) for rows in blocks(*values.shape)]
    metrics = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return metrics | {"linearity": linearity(values, roles.dilutions, roles.having("dilution"), qc)}


def replicate_rsd(values: Floats, *, robust: bool = False) -> Floats:
    """The RSD of each line that has enough values for one to mean anything."""
    enough = np.isfinite(values).sum(axis=1) >= FEWEST_FOR_SPREAD
    return np.where(enough, rsd(values, robust=robust), np.nan)


def _background(values: Floats, blank: Bools, batches: list[Ints]) -> Floats:
    """The blanks' mean, zeros included. A batch that lacks a feature altogether says nothing."""
    if not blank.any():
        return np.full(len(values), np.nan)
    blanks = []
    for columns in batches:
        looked_for = np.isfinite(values[:, columns]).any(axis=1, keepdims=True)
        own = np.nan_to_num(values[:, columns[blank[columns]]])
        blanks.append(np.where(looked_for, own, np.nan))
    return np.nan_to_num(row_mean(np.hstack(blanks)))


def _presence(study: Floats, background: Floats) -> Metrics:
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = row_mean(study) / background
    return {"missing_percent": percent_missing(study), "blank_ratio": ratio}


def _of_best_class(by_class: list[Metrics], faults: Callable[[Metrics], Floats]) -> Metrics:
    stacked = {name: np.array([one[name] for one in by_class]) for name in by_class[0]}
    keys = [-stacked["blank_ratio"], stacked["missing_percent"], faults(stacked)]
    best = np.lexsort(keys, axis=0)[:1]
    return {name: np.take_along_axis(metric, best, axis=0)[0] for name, metric in stacked.items()}
