"""The corrected values of a feature that was filtered out, which no result stores."""

from dataclasses import replace

import numpy as np
import pandas as pd

from peakbridge.alignment.results.frames import LINE_COLUMNS
from peakbridge.alignment.results.merged import Consensus
from peakbridge.alignment.results.verdict import Quality
from peakbridge.analysis.run import analyze
from peakbridge.arrays import Floats
from peakbridge.harmonization.steps import Step
from peakbridge.harmonization.study_tables import StudyTables
from peakbridge.operations.derived_tables import merge_tables


def corrected_again(tables: StudyTables, steps: list[Step], feature_id: int) -> Floats:
    """One feature's value in each sample, from repeating its polarity's correction.

    The features help each other's fits, so all that passed the correction are corrected again. The
    values are those of a first version or a refit. They are NaN for a feature that it never saw.
    """
    features, values = tables.features, np.full(len(tables.samples), np.nan)
    polarity = features.loc[features["feature_id"] == feature_id, "polarity"].iloc[0] or None
    step = next(one for one in steps if (one.step, one.polarity) == ("correction", polarity))
    was_judged = features["kept"] | (features.get("failed_limits", "") != "")
    lines = features[was_judged & (features["polarity"] == (polarity or ""))]
    if step.skipped or feature_id not in lines["feature_id"].to_numpy():
        return values
    source = next(one for one in tables.sources if one.group.polarity == polarity)
    members = pd.concat(
        pd.DataFrame({"feature_id": lines["feature_id"], "dataset": at, "row": lines[f"row_{n}"]})
        for at, n in enumerate(source.group.datasets, 1)
    )
    members = members.dropna().astype("int64").reset_index(drop=True)
    consensus = Consensus(lines[list(LINE_COLUMNS)], members)
    no_reasons = Quality(verdict="good", reasons=[], share_matched=1)
    merged = merge_tables(source.group.tables, consensus, no_reasons)
    samples = [one for at in sorted(set(members["dataset"])) for one in source.samples[at - 1]]
    merged = replace(merged, summary=merged.summary.model_copy(update={"samples": samples}))
    corrected = analyze(merged, step.params).table
    if corrected is not None and feature_id in corrected.features.row:
        columns = pd.Index(tables.samples["sample"]).get_indexer(pd.Index(corrected.sample_names))
        values[columns] = corrected.cells.abundances(np.array([feature_id]))[0]
    return values
