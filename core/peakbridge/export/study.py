"""The three tables of a study, in the general formats and in those of the field."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from peakbridge.alignment.results.alignment import Alignment
from peakbridge.alignment.results.merged import Consensus
from peakbridge.arrays import Floats, Ints
from peakbridge.export.arrow import arrow_tables
from peakbridge.export.formats import FORMATS, Files, StudyFormatName, export_blocks, unknown_format
from peakbridge.export.merged import MERGED_FORMATS, export_merged
from peakbridge.export.w4m import write_w4m
from peakbridge.export.workbook import write_workbook
from peakbridge.harmonization.annotated_data import as_anndata
from peakbridge.harmonization.result import Harmonization
from peakbridge.harmonization.run import harmonize
from peakbridge.harmonization.study_tables import StudyTables
from peakbridge.harmonization.table_names import TableName
from peakbridge.tables.features import Features
from peakbridge.tables.options import Polarity
from peakbridge.tables.summary import Columns
from peakbridge.tables.table import FeatureTable

_TYPES_BY_ROLE = {"study": "sample", "qc": "QC", "held_out": "QC", "blank": "blank"}


def export_study(
    result: Harmonization | Alignment, file_format: str, *, polarity: Polarity | None = None
) -> Files:
    """The bytes of the format's files, by name. Refusals come before the first byte.

    An alignment gives its merged table, neither corrected nor filtered. `polarity` is for
    mzTab-M, where the tables do not show theirs.
    """
    return study_files(study_tables_of(result), file_format, polarity)


def study_tables_of(result: Harmonization | Alignment) -> StudyTables:
    if isinstance(result, Alignment):
        result = harmonize([], {"correction": None, "quality": None}, based_on=result)
    return result.study_tables


def study_files(tables: StudyTables, file_format: str, polarity: Polarity | None) -> Files:
    blocks = {name: tables.blocks(name) for name in get_args(TableName)}
    match file_format:
        case "xlsx" | "workbook":
            sheets = {name: arrow_tables(own) for name, own in blocks.items()}
            return {"study.xlsx": write_workbook(sheets, len(tables.features))}
        case "w4m":
            return write_w4m(tables)
        case "anndata":
            return {"study.h5ad": _write_h5ad(tables)}
        case "mztab" | "metaboanalyst":
            pieces = export_merged(*_as_merged_tables(tables), file_format, polarity=polarity)
            return {f"study{MERGED_FORMATS[file_format].suffix}": pieces}
    if file_format not in FORMATS:
        raise unknown_format(file_format, get_args(StudyFormatName))
    suffix = FORMATS[file_format].suffix
    return {name + suffix: export_blocks(own, file_format) for name, own in blocks.items()}


def _write_h5ad(tables: StudyTables) -> Iterator[bytes]:
    annotated = as_anndata(tables)

    def pieces() -> Iterator[bytes]:
        with tempfile.TemporaryDirectory() as folder:
            annotated.write_h5ad(path := Path(folder, "study.h5ad"))
            with path.open("rb") as file:
                yield from iter(lambda: file.read(2**20), b"")

    return pieces()


def _as_merged_tables(tables: StudyTables) -> tuple[list[FeatureTable], Consensus]:
    """The formats of the field are written from merged tables; this is a merge of one."""
    kept, model = tables.kept, tables.sources[0].group.tables[0]
    ids, unknown = kept["feature_id"].to_numpy(), np.full(len(kept), np.nan)
    texts = {name: kept[name].to_numpy(dtype=object) for name in ("name", "adduct")}
    features = Features(
        *(ids, ids.astype(str).astype(object), texts["name"], texts["adduct"]),
        *(kept["mz"].to_numpy(), kept["rt"].to_numpy(), unknown, unknown),
    )
    runs = {one.name: one for s in tables.sources[::-1] for own in s.samples for one in own}
    samples = [
        runs[name].model_copy(
            update={"sample_type": _TYPES_BY_ROLE.get(role, runs[name].sample_type)}
        )
        for name, role in zip(tables.samples["sample"], tables.samples["role"], strict=True)
    ]
    polarities = {source.group.polarity for source in tables.sources}
    annotations = _annotations(tables)
    names, kinds = [sample.name for sample in samples], {kind: kind for kind in annotations}
    own = {
        "name": "study",
        "samples": samples,
        "columns": Columns(mz="mz", rt="rt", samples=names, extra=list(kinds), annotations=kinds),
        "both_polarities": len(polarities) > 1,
        "polarity": polarities.pop() if len(polarities) == 1 else None,
    }
    summary = model.summary.model_copy(update=own)
    table = FeatureTable(
        summary, features, model.removed.iloc[:0], _FinalCells(tables, annotations)
    )
    lines = kept[["feature_id", "mz", "rt", "n_datasets", "confidence"]]
    members = pd.DataFrame({"feature_id": ids, "dataset": 1, "row": ids})
    return [table], Consensus(lines, members)


def _annotations(tables: StudyTables) -> pd.DataFrame:
    """By kind, since each dataset has its own name for a formula's column."""
    kept, columns = tables.kept.set_index("feature_id"), dict[str, "pd.Series[str]"]()
    for table in (table for source in tables.sources for table in source.group.tables):
        for kind, name in table.summary.columns.annotations.items():
            texts = kept.get(f"file:{name}", kept.get(name))
            if texts is not None:
                known = texts.astype("str").where(texts != "")
                columns[kind] = columns[kind].fillna(known) if kind in columns else known
    return pd.DataFrame(columns, kept.index)


@dataclass(frozen=True, eq=False)
class _FinalCells:
    tables: StudyTables
    annotations: pd.DataFrame

    def abundances(self, rows: Ints) -> Floats:
        return self.tables.values(rows)

    def extras(self, rows: Ints) -> pd.DataFrame:
        return self.annotations.loc[rows].reset_index(drop=True)

    def spectra(self, rows: Ints) -> None:
        return None
