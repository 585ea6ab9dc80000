"""Whether the members of a saved result belong together. A fault raises a `ValueError`."""

import numpy as np
import pandas as pd

from peakbridge.alignment.results.alignment import Alignment
from peakbridge.harmonization.result import Harmonization
from peakbridge.tables.abundance import summarise
from peakbridge.tables.filtered_rows import every_feature
from peakbridge.tables.table import FeatureTable


def check_result(result: Alignment | Harmonization) -> None:
    """Check that every row, id and sample that one table names is there in the others."""
    for table in result.tables:
        _require(len(table.features) == table.summary.stats.final_count)
    if isinstance(result, Alignment):
        return _check_alignment(result)
    features, samples = result.features, set(result.samples["sample"])
    _require(features["feature_id"].is_unique and len(samples) == len(result.samples))
    _require(samples == {one.name for part in result.parts for own in part.samples for one in own})
    for number, table in enumerate(result.tables, 1):
        rows = features[f"row_{number}"].dropna().to_numpy(np.int64)
        _require(np.array_equal(np.setdiff1d(rows, table.removed["row"]), table.features.row))
    kept = [part.table.features.row for part in result.parts if part.table is not None]
    _require(set(features["feature_id"][features["kept"]]) == set(np.concatenate([[], *kept])))
    for part in result.parts:
        _require(part.table is None or samples.issuperset(part.table.sample_names))
        if part.alignment is not None:
            _check_alignment(part.alignment)
    return None


def check_contents(result: Alignment | Harmonization) -> None:
    """Check the values and matches of a file without hashes against the figures saved with them."""
    parts = result.parts if isinstance(result, Harmonization) else ()
    alignments = [result] if isinstance(result, Alignment) else [one.alignment for one in parts]
    for link in (link for alignment in alignments if alignment for link in alignment.links):
        _require(link.pairing.stats["matches"] == len(link.pairing.matches))
    for table in (*result.tables, *filter(None, (part.table for part in parts))):
        options = table.summary.options
        central = summarise(
            table.cells.abundances(table.features.row),
            options.get("measure", "median"),
            zero_is_missing=options.get("zero_is_missing", False),
        ).central
        _require(
            not table.sample_names or np.allclose(central, table.features.abundance, equal_nan=True)
        )


def _check_alignment(alignment: Alignment) -> None:
    lines, members = alignment.consensus.lines, alignment.consensus.members
    sizes = members.groupby("feature_id").size()
    _require(len(sizes) == len(lines))
    _require((lines["feature_id"].map(sizes) == lines["n_datasets"]).all())
    for number, table in enumerate(alignment.tables, 1):
        _require(_are_rows_of(members.loc[members["dataset"] == number, "row"], table))
    for link in alignment.links:
        for side in "xy":
            for dataset, rows in link.pairing.pairs.groupby(f"dataset_{side}")[f"row_{side}"]:
                _require(
                    _are_rows_of(rows.drop_duplicates(), alignment.tables[int(str(dataset)) - 1])
                )


def _are_rows_of(rows: "pd.Series[int]", table: FeatureTable) -> bool:
    return bool(rows.is_unique and rows.isin(every_feature(table).row).all())


def _require(holds: object) -> None:
    if not holds:
        raise ValueError("The members do not belong together.")
