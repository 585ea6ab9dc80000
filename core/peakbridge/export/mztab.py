"""The merged table as mzTab-M 2.0: one small molecule and one feature per line."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from peakbridge.alignment.results.merged import Consensus, merged_blocks
from peakbridge.arrays import Texts
from peakbridge.export.arrow import arrow_tables, is_text
from peakbridge.export.delimited import defuse
from peakbridge.export.mztab_metadata import metadata_entries, study_variables
from peakbridge.export.samples import MergedSample, merged_samples
from peakbridge.tables.identity import looks_generated
from peakbridge.tables.table import FeatureTable

_ADDUCT = re.compile(r"\[\d*M(?:[+-]\w+)*\](\d{0,3})[+-]")
# The standard does not allow a null charge.
_ABOUT_CHARGE = b"COM\tWhere adduct_ion is null, the charge is not known and is given as 1.\n"


def write_mztab(tables: Sequence[FeatureTable], consensus: Consensus) -> Iterator[bytes]:
    samples = merged_samples(tables)
    metadata = pd.DataFrame(list(metadata_entries(tables, samples)))
    yield _lines("MTD", next(arrow_tables([metadata])))
    yield _ABOUT_CHARGE
    for header, prefix, section in (("SMH", "SML", _molecules), ("SFH", "SMF", _features)):
        blocks = merged_blocks(tables, consensus)
        frames = (section(block, samples, len(tables)) for block in blocks)
        for number, table in enumerate(arrow_tables(frames)):
            if number == 0:
                yield "\t".join([f"\n{header}", *table.column_names]).encode() + b"\n"
            if len(table):
                yield _lines(prefix, table)


def _molecules(block: pd.DataFrame, samples: list[MergedSample], datasets: int) -> pd.DataFrame:
    described = {
        "SML_ID": block["feature_id"],
        "SMF_ID_REFS": block["feature_id"],
        **dict.fromkeys(("database_identifier", "chemical_formula", "smiles", "inchi")),
        "chemical_name": _names(block, datasets),
        **dict.fromkeys(("uri", "theoretical_neutral_mass")),
        "adduct_ions": _adducts(block, datasets),
        **dict.fromkeys(("reliability", "best_id_confidence_measure", "best_id_confidence_value")),
    }
    assays = _assays(block, samples)
    means, variations = {}, {}
    for number, positions in enumerate(study_variables(samples).values(), 1):
        values = assays.iloc[:, positions]
        mean = means[f"abundance_study_variable[{number}]"] = values.mean(axis="columns")
        variation = values.std(axis="columns") / mean.where(mean > 0)
        variations[f"abundance_variation_study_variable[{number}]"] = variation
    parts = [pd.DataFrame(described), assays, pd.DataFrame(means | variations)]
    return pd.concat(parts, axis="columns")


def _features(block: pd.DataFrame, samples: list[MergedSample], datasets: int) -> pd.DataFrame:
    adducts = _adducts(block, datasets)
    matches = map(_ADDUCT.fullmatch, adducts)
    described = {
        "SMF_ID": block["feature_id"],
        **dict.fromkeys(("SME_ID_REFS", "SME_ID_REF_ambiguity_code")),
        "adduct_ion": adducts,
        "isotopomer": None,
        "exp_mass_to_charge": block["mz"],
        "charge": [int(match[1] or 1) if match else 1 for match in matches],
        "retention_time_in_seconds": block["rt"] * 60,
        **dict.fromkeys(("retention_time_in_seconds_start", "retention_time_in_seconds_end")),
    }
    own = block[["confidence", *(f"row_{number}" for number in range(1, datasets + 1))]]
    parts = [pd.DataFrame(described), _assays(block, samples), own.add_prefix("opt_global_")]
    return pd.concat(parts, axis="columns")


def _assays(block: pd.DataFrame, samples: list[MergedSample]) -> pd.DataFrame:
    names = [f"abundance_assay[{number}]" for number in range(1, len(samples) + 1)]
    return block[[sample.column for sample in samples]].set_axis(names, axis="columns")


def _names(block: pd.DataFrame, datasets: int) -> Texts:
    """The carried name, or else the first dataset's that is not a generated one."""
    names = np.full(len(block), "", dtype=object)
    for column in ("name", *(f"id_{number}" for number in range(1, datasets + 1))):
        if column in block:
            texts = block[column].fillna("").to_numpy(dtype=object)
            names = np.where((names == "") & ~looks_generated(texts), texts, names)
    return names


def _adducts(block: pd.DataFrame, datasets: int) -> Texts:
    """The first dataset's adduct that is written as the standard demands."""
    columns = [f"adduct_{number}" for number in range(1, datasets + 1)]
    lines = block[columns].fillna("").to_numpy(dtype=object)
    return np.array([next(filter(_ADDUCT.fullmatch, line), "") for line in lines], dtype=object)


def _lines(prefix: str, table: pa.Table) -> bytes:
    cells = [_plain(each) if is_text(each) else each.cast(pa.string()) for each in table.columns]
    lines = pc.binary_join_element_wise(
        prefix, *cells, "\t", null_handling="replace", null_replacement="null"
    )
    return "\n".join([*lines.to_pylist(), ""]).encode()


def _plain(texts: pa.ChunkedArray) -> pa.ChunkedArray:
    """mzTab has no quoting, though a spreadsheet would take a leading quotation mark for it."""
    one_line = pc.utf8_trim_whitespace(pc.replace_substring_regex(texts, r"[\t\r\n]+", " "))
    return defuse(pc.replace_substring_regex(one_line, '^"', "'\""))
