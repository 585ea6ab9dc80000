"""Tables made from other tables: merged, corrected, filtered or put on another time scale."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from peakbridge.alignment.results.merged import Consensus, merged_names
from peakbridge.alignment.results.verdict import Quality
from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.errors import TableError
from peakbridge.operations.result import feature_frame
from peakbridge.records import Reason
from peakbridge.tables.abundance import quantiles, summarise
from peakbridge.tables.features import Features
from peakbridge.tables.limits import TableLimits
from peakbridge.tables.spectra import Spectra, spectrum_count
from peakbridge.tables.summary import Columns, FilterCounts, PreviewFeature, Sample, TableSummary
from peakbridge.tables.table import CellsInMemory, FeatureTable

_OWN_COLUMNS = ("row", "key", "id", "mz", "rt", "adduct")
_FILTERS_OFF = {"duplicate": {"mz": 0.0, "rt": 0.0}, "max_missing_percent": 100.0}


def derive_table(
    source: FeatureTable,
    suffix: str,
    *,
    keep: Bools | None = None,
    rt: Floats | None = None,
    values: Floats | None = None,
    samples: list[Sample] | None = None,
    extras: pd.DataFrame | None = None,
    note: str | None = None,
) -> FeatureTable:
    """`source` with other RTs, abundances or sample facts, and only the features to `keep`.

    `values` and `extras` are those of the features that are kept.
    """
    features = source.features if rt is None else replace(source.features, rt=rt)
    if keep is not None:
        features = features.take(keep)
    if values is None:
        values = source.cells.abundances(features.row)
    if extras is None:
        extras = source.cells.extras(features.row)
    changes = {
        "name": f"{source.name} {suffix}",
        "columns": source.summary.columns.model_copy(update={"extra": list(extras)}),
        "samples": samples or source.summary.samples,
        "warnings": [*source.summary.warnings, *([note] if note else [])],
    }
    return _assemble(source, features, values, extras, changes, source.cells.spectra(features.row))


def all_abundances(table: FeatureTable) -> Floats:
    """For reading only: where it can be, it is the table's own matrix and no copy."""
    cells = table.cells
    if isinstance(cells, CellsInMemory) and np.array_equal(cells.rows, table.features.row):
        return cells.abundance_matrix
    return cells.abundances(table.features.row)


def merge_tables(
    tables: Sequence[FeatureTable], consensus: Consensus, quality: Quality
) -> FeatureTable:
    """The lines of an alignment as one table, in which a feature's `row` is its `feature_id`.

    Each dataset is a batch, or several if its samples name theirs. One that has no feature in
    any line is left out, and so are the rows that took no part in matching.
    """
    consensus = consensus.aligned()
    if consensus.lines.empty:
        raise TableError(
            "The alignment's table has no lines; see its `quality`, or lower `min_datasets`.",
            code="no_features",
        )
    consensus = consensus.restricted_to(consensus.lines.sort_values("feature_id"))
    lines, rows = consensus.lines, consensus.rows(len(tables))
    held = np.asarray(rows.any(axis=0))
    by_dataset = zip(merged_samples(tables), held, strict=True)
    samples = [sample for own, present in by_dataset if present for sample in own]
    TableLimits().check("max_cells", len(lines) * len(samples), "cells")
    members = [(table, rows[:, n]) for n, table in enumerate(tables) if held[n]]
    ids, unknown = lines["feature_id"].to_numpy(), np.full(len(lines), np.nan)
    features = Features(
        *(ids, ids.astype(str).astype(object)),
        *(_first_text(members, "id"), _first_text(members, "adduct")),
        *(lines["mz"].to_numpy(), lines["rt"].to_numpy(), unknown, unknown),
    )
    extras = lines[["n_datasets", "confidence"]]
    names = [sample.name for sample in samples]
    doubts = [_prefixed(f"The alignment is {quality.verdict}", why) for why in quality.reasons]
    doubts += [
        _prefixed(f"Dataset {n + 1}", why) if len(tables) > 1 else why
        for n in np.flatnonzero(held).tolist()
        for why in tables[n].summary.doubts
    ]
    warnings = [doubt.message for doubt in doubts]
    warnings += [
        f"Dataset {n + 1} has no feature in the merged table, so its samples are left out."
        for n in np.flatnonzero(~held)
    ]
    polarities = {table.summary.polarity for table, _ in members} - {None}
    # A logarithm is undone by now. What counts is whether the user has vouched for the values.
    vouched = any(table.summary.options.get("scale") == "linear" for table, _ in members)
    scale = {"scale": "linear" if vouched else None}
    changes = {
        "name": "merged",
        "samples": samples,
        "columns": Columns(mz="mz", rt="rt", key="feature_id", samples=names, extra=list(extras)),
        "warnings": warnings,
        "doubts": doubts,
        "both_polarities": False,
        "mobility_kind": None,
        "polarity": polarities.pop() if len(polarities) == 1 else None,
        # A line that few datasets hold is not a feature with missing values, for `classic` to drop.
        "options": tables[0].summary.options | _FILTERS_OFF | scale,
    }
    return _assemble(tables[0], features, _merged_values(members), extras, changes)


def table_frame(table: FeatureTable, lines: slice = slice(None)) -> pd.DataFrame:
    """The table, or some `lines` of it, as one frame by m/z: features, samples, extra columns."""
    features = table.features.take(np.argsort(table.features.mz, kind="stable")[lines])
    own = feature_frame(features, adduct=pd.array(features.adduct, dtype="str"))
    values = pd.DataFrame(table.cells.abundances(features.row), copy=False)
    cells = pd.concat([values, table.cells.extras(features.row)], axis="columns")
    names = _distinct([*table.sample_names, *table.summary.columns.extra])
    return pd.concat([own, cells.set_axis(names, axis="columns")], axis="columns")


def _assemble(
    model: FeatureTable,
    features: Features,
    values: Floats,
    extras: pd.DataFrame,
    changes: dict[str, Any],
    spectra: Spectra | None = None,
) -> FeatureTable:
    options = model.summary.options
    zero_is_missing = options.get("zero_is_missing", False)
    central = summarise(values, options.get("measure", "median"), zero_is_missing=zero_is_missing)
    features = replace(features, abundance=central.central)
    if values.shape[1]:
        features = replace(features, q=quantiles(central.central))
    unfiltered = dict.fromkeys(FilterCounts.model_fields, 0)
    counts = unfiltered | {"input_size": len(features), "final_count": len(features)}
    first = zip(features.row[:5].tolist(), features.mz, features.rt, strict=False)
    own = {
        **dict.fromkeys(("sha256", "companion_sha256", "sample_sheet_sha256", "spectra_sha256")),
        "format": "derived",
        "rt_unit": "minutes",
        "spectrum_count": spectrum_count(spectra),
        "stats": FilterCounts(**counts),
        "preview": [PreviewFeature(row=row, mz=mz, rt=rt) for row, mz, rt in first],
    }
    summary: TableSummary = model.summary.model_copy(update=own | changes)
    cells = CellsInMemory(features.row, values, extras, spectra)
    return FeatureTable(summary, features, model.removed.iloc[:0], cells)


def merged_samples(tables: Sequence[FeatureTable]) -> Iterator[list[Sample]]:
    """Each dataset's samples, under the names and in the batches of the merged table."""
    for number, (table, names) in enumerate(zip(tables, merged_names(tables), strict=True), 1):
        dataset = f"{number}:{table.name}"
        yield [
            sample.model_copy(
                update={"name": name, "batch": ":".join(filter(None, [dataset, sample.batch]))}
            )
            for sample, name in zip(table.summary.samples, names.samples, strict=True)
        ]


def _prefixed(subject: str, reason: Reason) -> Reason:
    return reason.model_copy(update={"message": f"{subject}: {reason.message}"})


def _merged_values(members: list[tuple[FeatureTable, Ints]]) -> Floats:
    ends = np.cumsum([len(table.sample_names) for table, _ in members])
    values = np.full((len(members[0][1]), ends[-1]), np.nan)
    for (table, rows), block in zip(members, np.hsplit(values, ends[:-1]), strict=True):
        block[rows > 0] = table.cells.abundances(rows[rows > 0])
    return values


def _first_text(members: list[tuple[FeatureTable, Ints]], field: str) -> Any:
    """Per line, the text of the first member that has one."""
    texts = np.full(len(members[0][1]), "", dtype=object)
    for table, rows in members:
        wanted = (rows > 0) & (texts == "")
        texts[wanted] = getattr(table.features, field)[table.positions(rows[wanted])]
    return texts


def _distinct(names: list[str]) -> list[str]:
    """A file's column that is named like one of ours gets `file:` in front."""
    taken = {*_OWN_COLUMNS, *names}
    distinct = []
    for name in names:
        if name in _OWN_COLUMNS:
            while name in taken:
                name = f"file:{name}"
        distinct.append(name)
    return distinct
