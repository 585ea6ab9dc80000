"""How well each feature was measured, going by the QCs, blanks and study samples."""

from collections.abc import Callable

import numpy as np

from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.arrays.cores import in_parallel
from peakbridge.arrays.matrices import blocks, detected, row_mean
from peakbridge.quality.blanks import blank_values
from peakbridge.quality.metrics import d_ratio, percent_missing, rsd
from peakbridge.quality.samples.dilution import linearity
from peakbridge.quality.samples.materials import materials_of
from peakbridge.quality.samples.roles import Roles
from peakbridge.quality.samples.run_order import Batch, split_batches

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
    """Each feature's missing values, blank ratio, RSD, D-ratio and linearity.

    Failed injections count only in `missing_percent`, which describes the study samples as they
    are delivered. With `class_faults`, that and the blank ratio are those of the best class.
    """
    qc, blank = (roles.having(role) & ~failed for role in ("qc", "blank"))
    study, batches = roles.having("study"), split_batches(roles.samples)
    pools = materials_of(roles).groups(qc)
    codes, names = roles.classes()
    classes = [codes == code for code in range(len(names))]
    classes = [members for members in classes if (members & ~failed).sum() >= FEWEST_FOR_SPREAD]

    def of_block(block: Floats) -> Metrics:
        background = np.full(len(block), np.nan)
        if blank.any():
            background = np.nan_to_num(row_mean(blank_values(block, blank, batches)))
        in_study = _presence(block, study, failed, background)
        if class_faults and len(classes) > 1:
            by_class = [_presence(block, members, failed, background) for members in classes]
            in_study = _of_best_class(by_class, class_faults)
        qc_rsd, sound = replicate_rsd(block, pools, robust=robust), block[:, study & ~failed]
        if len(pools) > 1:
            with np.errstate(divide="ignore", invalid="ignore"):
                ratio = qc_rsd / rsd(sound, robust=robust)
        else:
            ratio = d_ratio(sound, block[:, qc], robust=robust)
        return {
            "missing_percent": in_study["missing_percent"],
            "qc_missing_percent": _missing_in_pools(block, qc, pools, batches),
            "blank_ratio": in_study["blank_ratio"],
            "rsd": qc_rsd,
            "d_ratio": np.where(np.isnan(qc_rsd), np.nan, ratio),
        }

    parts = in_parallel(lambda rows: of_block(detected(values[rows])), blocks(*values.shape))
    metrics = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    # A dilution series is of one pool, and with several it is not known of which.
    undiluted = qc & (len(pools) == 1)
    series = linearity(values, roles.dilutions, roles.having("dilution"), undiluted)
    return metrics | {"linearity": series}


def replicate_rsd(
    values: Floats, materials: list[Ints] | None = None, *, robust: bool = False
) -> Floats:
    """Each feature's RSD within the materials, each a list of columns; by default all are one.

    The squared RSDs are averaged by their degrees of freedom. With fewer than two of those in all,
    the result is NaN.
    """
    squares, freedom = np.zeros((2, len(values)))
    for own in [values] if materials is None else (values[:, columns] for columns in materials):
        degrees = np.maximum(np.isfinite(own).sum(axis=1) - 1, 0)
        squares += np.nan_to_num(rsd(own, robust=robust)) ** 2 * degrees
        freedom += degrees
    return np.sqrt(squares / np.where(freedom >= FEWEST_FOR_SPREAD - 1, freedom, np.nan))


def _missing_in_pools(values: Floats, qc: Bools, pools: list[Ints], batches: list[Batch]) -> Floats:
    """A material need not hold every compound, so each batch is judged by its fullest material."""
    if len(pools) < 2:
        return percent_missing(values[:, qc])
    missing = np.zeros(len(values))
    for qcs in filter(len, (batch.having(qc) for batch in batches)):
        held = [own for pool in pools if len(own := np.intersect1d(pool, qcs))]
        missing += len(qcs) * np.min([percent_missing(values[:, own]) for own in held], axis=0)
    return np.asarray(missing / qc.sum())


def _presence(values: Floats, members: Bools, failed: Bools, background: Floats) -> Metrics:
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = row_mean(values[:, members & ~failed]) / background
    return {"missing_percent": percent_missing(values[:, members]), "blank_ratio": ratio}


def _of_best_class(by_class: list[Metrics], faults: Callable[[Metrics], Floats]) -> Metrics:
    stacked = {name: np.array([one[name] for one in by_class]) for name in by_class[0]}
    keys = [-stacked["blank_ratio"], stacked["missing_percent"], faults(stacked)]
    best = np.lexsort(keys, axis=0)[:1]
    return {name: np.take_along_axis(metric, best, axis=0)[0] for name, metric in stacked.items()}
