"""What a study hands on to the next: its names as a library, or all of it as a table to align."""

import pandas as pd

from peakbridge.errors import ParameterError
from peakbridge.export.compounds import annotations
from peakbridge.export.formats import export_blocks
from peakbridge.export.source import Export, ExportSource
from peakbridge.harmonization.finished_study import consensus_table
from peakbridge.harmonization.library_names import nameable_lines
from peakbridge.tables.table import FeatureTable
from peakbridge.tables.values.spectrum_column import spectrum_texts

LIBRARY_FILE = "library.csv"
_MOBILITY_HEADERS = {"ccs": "CCS", "inverse_k0": "1/K0", "drift_time": "drift time"}


def write_library(source: ExportSource) -> Export:
    """The named features, with the m/z and RT at which this study has found them.

    `source_probability` is the product of the probabilities of all matches that a name has passed
    through. It is empty for a name that came straight from the tables.
    """
    if source.kind == "harmonization":
        source.usable_study()
    frames = []
    for group in (one.group for one in source.tables.sources):
        lines = nameable_lines(group, source.tables.features)
        if len(lines := lines[lines["name"] != ""]):
            known = annotations(lines, source.tables).drop(columns="name")
            measured = _measured_columns(consensus_table(group, lines)).set_axis(lines.index)
            frames.append(pd.concat([_entries(lines), known, measured], axis="columns"))
    if not frames:
        raise ParameterError(
            "No feature has a name, so there is no library to write. Give tables with names, or"
            " name the study from a library first.",
            code="no_names",
        )
    entries = pd.concat(frames, ignore_index=True)
    is_empty = (entries.isna() | (entries == "")).all() & ~entries.columns.str.startswith("source_")
    files = {LIBRARY_FILE: export_blocks([entries.loc[:, ~is_empty]], "csv")}
    return Export(files, source.doubts() if source.kind == "alignment" else [])


def _entries(lines: pd.DataFrame) -> pd.DataFrame:
    is_carried = lines["name_source"] == "library"
    matched = lines.reindex(columns=["library", "library_adduct", "name_probability"])
    earlier = lines.reindex(columns=["source_probability"])["source_probability"]
    probability = matched["name_probability"] * pd.to_numeric(earlier, errors="coerce").fillna(1)
    return pd.DataFrame(
        {
            "library_id": lines["feature_id"],
            **{name: lines[name] for name in ("name", "mz", "rt", "polarity")},
            "adduct": lines["adduct"].mask(lines["adduct"] == "", matched["library_adduct"]),
            "source_library": matched["library"].astype("str").where(is_carried),
            "source_probability": probability.where(is_carried),
            "source_conflicts": lines["name_conflicts"],
        }
    ).astype({"adduct": "str"})


def study_frames(table: FeatureTable) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A study's table as features and their companion, which `read_table` reads back as a study."""
    features, ids = table.features, {"feature_id": table.features.row}
    columns: dict[str, object] = {"label": features.key, "mz": features.mz, "rt": features.rt}
    columns |= {"polarity": table.summary.polarity, "name": features.id, "adduct": features.adduct}
    abundances = table.abundances.rename_axis("feature_id").reset_index()
    return pd.DataFrame(ids | columns).join(_measured_columns(table)), abundances


def _measured_columns(table: FeatureTable) -> pd.DataFrame:
    """The ion mobility and the spectra, under headers that the reader knows."""
    frame = pd.DataFrame(index=range(len(table.features)))
    if table.mobility is not None:
        frame[_MOBILITY_HEADERS.get(table.summary.mobility_kind or "", "mobility")] = table.mobility
    if table.spectra is not None:
        frame["MS/MS spectrum"] = pd.array(spectrum_texts(table.spectra), dtype="str")
    return frame
