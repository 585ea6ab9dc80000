"""Runs of injections that drift, with the values before any error."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from peakbridge import read_table
from peakbridge.analysis import analyze


@dataclass
class Run:
    """Tests spoil `values` (features by injections) and `sheet` in place."""

    truth: np.ndarray
    values: np.ndarray
    sheet: pd.DataFrame
    is_study: np.ndarray

    def frame(self):
        frame = pd.DataFrame(self.values, columns=self.sheet["sample"].tolist())
        frame.insert(0, "mz", 100 + 0.017 * np.arange(len(frame)))
        frame.insert(1, "rt", 5.0)
        return frame

    def table(self):
        options = {"rt_unit": "minutes", "samples": "^inj"}
        return read_table(self.frame(), options, sample_sheet=self.sheet)

    def corrected(self, **params):
        return analyze(self.table(), {"operation": "correction", **params})

    def error(self, analysis):
        """The SD of log(corrected / truth) over the sound study samples, at the median feature."""
        failed = analysis.samples["flags"].str.contains("failed").to_numpy()
        ratios = (analysis.table.abundances.to_numpy() / self.truth)[:, self.is_study & ~failed]
        return np.median(np.nanstd(np.log(ratios), axis=1))


def drifting_run(
    seed=0, *, features=80, batches=3, size=31, qc_every=5, drift=0.3, shared=0.0, **sheet
):
    """Noise of 4% on a slope and an early decay in each batch, which no method's model matches.

    `shared` is the size of three patterns of error that the features have in common.
    """
    rng = np.random.default_rng(seed)
    count = batches * size
    batch, place = np.divmod(np.arange(count), size)
    is_study = place % qc_every > 0
    truth = rng.normal(11, 1.5, (features, 1)) + is_study * rng.normal(0, 0.3, (features, count))
    truth += is_study * rng.normal(0, 0.2, (features, 1))
    time = place / size
    shapes = [np.ones(count), time - 0.5, np.exp(-4 * time) / 2]
    error = sum(rng.normal(0, drift, (features, batches))[:, batch] * shape for shape in shapes)
    error += rng.normal(0, shared, (features, 3)) @ rng.normal(0, 1, (3, count))
    error += rng.normal(0, 0.04, truth.shape)
    columns = {
        "sample": [f"inj{n:03}" for n in range(count)],
        "type": np.where(is_study, "sample", "qc"),
        "batch": [f"B{n + 1}" for n in batch],
        "injection_order": np.arange(count) + 1,
    }
    return Run(np.exp(truth), np.exp(truth + error), pd.DataFrame(columns | sheet), is_study)


def codes_of(analysis):
    return [reason.code for reason in analysis.quality.reasons]


def read_case(folder):
    """A run of the reference data."""
    table = folder / "abundances.csv"
    has_keys = "feature" in pd.read_csv(table, nrows=0)
    options = {"key": "feature"} if has_keys else {}
    return read_table(table, options, sample_sheet=folder / "samples.csv")


def error_of_case(folder, analysis):
    study = analysis.stats["samples"]["study"]
    ratios = analysis.table.abundances[study] / pd.read_csv(folder / "truth.csv")[study].to_numpy()
    return np.log(ratios).std(axis=1).median()
