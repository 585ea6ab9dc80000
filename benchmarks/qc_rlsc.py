"""The field's usual correction, QC-RLSC, as a baseline. This is our reading, not its authors' code.

Per feature and batch, a robust LOESS (local lines, tricube weights, two rounds of bisquare
reweighting) is fitted to the QCs' log abundances, with the span that has the least leave-one-out
error. It is interpolated between the QCs and held level outside them. With under five QC values
their median serves. Nothing is screened. Frames are features by samples.
"""

import numpy as np

SPANS = (0.3, 0.5, 0.75, 1.0)
FEWEST_QCS = 5


def pqn(values, sheet):
    reference = values[sheet.index[sheet["type"] == "qc"]].median(axis=1)
    return values / values.div(reference, axis=0).median()


def qc_rlsc(values, sheet):
    logs = np.log(values.where(values > 0))
    level = logs[sheet.index[sheet["type"] == "qc"]].median(axis=1)
    corrected = logs.copy()
    for _, batch in sheet.sort_values("injection_order").groupby("batch"):
        order, is_qc = batch["injection_order"].to_numpy(float), (batch["type"] == "qc").to_numpy()
        trends = [_trend(order[is_qc], line[is_qc], order) for line in logs[batch.index].to_numpy()]
        corrected[batch.index] -= np.nan_to_num(np.array(trends) - level.to_numpy()[:, None])
    return np.exp(corrected)


def _trend(x, y, at):
    x, y = x[np.isfinite(y)], y[np.isfinite(y)]
    if len(y) < FEWEST_QCS:
        return np.full(len(at), np.median(y) if len(y) else np.nan)
    distances = np.abs(x[:, None] - x)
    kernels = []
    for span in SPANS:
        radius = np.sort(distances)[:, max(4, int(np.ceil(span * len(x)))) - 1, None] * 1.001
        kernels.append(np.clip(1 - (distances / radius) ** 3, 0, None) ** 3)
    errors = [((y - _local_lines(x, y, k * (distances > 0))) ** 2).sum() for k in kernels]
    kernel = kernels[np.argmin(errors)]
    fit = _local_lines(x, y, kernel)
    for _ in range(2):
        scaled = (y - fit) / (6 * np.median(np.abs(y - fit)) + 1e-12)
        fit = _local_lines(x, y, kernel * (np.clip(1 - scaled**2, 0, None) ** 2 + 1e-9))
    return np.interp(at, x, fit)


def _local_lines(x, y, weights):
    """Each row of `weights` gives the line through its own point."""
    weights = weights / weights.sum(axis=1, keepdims=True)
    offsets = x - (weights @ x)[:, None]
    slopes = (weights * offsets) @ y / ((weights * offsets**2).sum(axis=1) + 1e-6)
    return weights @ y + slopes * offsets.diagonal()
