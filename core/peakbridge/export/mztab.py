"""A study or a merged table as mzTab-M 2.0.

Each feature becomes one small molecule (SML) and one feature (SMF) of mzTab-M 2.0.

- Both have the `feature_id` as their ID, and the consensus m/z and RT.
- Each sample is a `sample` and an `assay`, and each of its injections is an `ms_run`. Its type,
  injection order, batch and flags are the sample's `custom` parameters. The standard demands an
  assay, so where no table has samples, each table is one, without abundances.
- Each class is a `study_variable`. Samples without a class are grouped by their role or else their
  dataset. Those with a failed injection form the variable `failed injections`, so that they count
  in no class's mean.
- A run's location is the name of its raw file, from a column of the sample sheet such as
  `File Name`. Without one it is `file:///unknown`.
- The name is the study's, or else the first dataset's. Formula, structure and identifiers come from
  one dataset, and never from one that gives the feature another name.
- `database_identifier` is the HMDB, ChEBI, LIPID MAPS, KEGG, PubChem or CAS id, in this order. A
  line that has only a name or a structure gets `source:` and its `feature_id`.
- The `opt_global_` columns hold the other annotations, the feature's row in each dataset, and the
  line's `confidence`, `excluded` and `part_of`. The validator jmzTab-M crashes on several such
  columns from about the 99th column on. So a section of more than 90 columns has just one,
  `opt_global_details`, with entries such as `confidence=0.98; row_1=17`.

The standard demands a polarity. If the tables do not show theirs, state it in the reading options
or in the export's `polarity`. Otherwise a warning says that a validator will refuse the file.

Peakbridge sees no raw data, so `reliability` is 4, and there is no evidence section. Without an
adduct the charge is given as 1, since the standard allows no null there. In a compound's name, a
`|` becomes `;`, and tabs and line breaks become spaces.

The tests read the file back and check the rules that jmzTab-M is known to enforce, but they do not
run that validator.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from peakbridge.alignment.results.merged import MARK_COLUMNS
from peakbridge.arrays import Floats
from peakbridge.export.arrow import arrow_tables, is_text
from peakbridge.export.compounds import adducts, charge_of, identities
from peakbridge.export.delimited import defuse
from peakbridge.export.mztab_metadata import Metadata
from peakbridge.export.source import Export, ExportSource
from peakbridge.harmonization.injections import value_blocks

_UNKNOWN_COMPOUND = 4
_MOST_COLUMNS_FOR_VALIDATOR = 90
_COMMENTS = (
    "Where adduct_ion is null, the charge is not known and is given as 1.",
    "Names and structures are those of the aligned tables. Their reliability is not known.",
)


def write_mztab(source: ExportSource) -> Export:
    metadata = Metadata(source)
    return Export({"study.mztab": _pieces(metadata)}, metadata.warnings)


def _pieces(metadata: Metadata) -> Iterator[bytes]:
    entries = next(arrow_tables([pd.DataFrame(list(metadata.entries()))]))
    yield _lines("MTD", entries[:1])
    yield "".join(f"COM\t{comment}\n" for comment in (*metadata.warnings, *_COMMENTS)).encode()
    yield _lines("MTD", entries[1:])
    tables = metadata.tables
    for header, prefix, section in (("SMH", "SML", _molecules), ("SFH", "SMF", _features)):
        frames = (
            section(block, _assays(values, metadata), metadata)
            for block, values in value_blocks(tables, tables.kept)
        )
        for number, table in enumerate(map(_fit_for_validator, arrow_tables(frames))):
            if number == 0:
                yield "\t".join([f"\n{header}", *table.column_names]).encode() + b"\n"
            if len(table):
                yield _lines(prefix, table)


def _assays(values: Floats, metadata: Metadata) -> pd.DataFrame:
    names = [f"abundance_assay[{number}]" for number in range(1, len(metadata.names) + 1)]
    return pd.DataFrame(values if values.shape[1] else np.nan, range(len(values)), names)


def _molecules(block: pd.DataFrame, assays: pd.DataFrame, metadata: Metadata) -> pd.DataFrame:
    identity = identities(block, metadata.tables)
    optional = identity.filter(like="opt_global_")
    described = {
        "SML_ID": block["feature_id"],
        "SMF_ID_REFS": block["feature_id"],
        **{name: identity[name] for name in identity.columns.drop(optional.columns)},
        **dict.fromkeys(("uri", "theoretical_neutral_mass")),
        "adduct_ions": adducts(block, metadata.tables),
        "reliability": _UNKNOWN_COMPOUND,
        **dict.fromkeys(("best_id_confidence_measure", "best_id_confidence_value")),
    }
    means, variations = {}, {}
    for number, positions in enumerate(metadata.study_variables.values(), 1):
        values = assays.iloc[:, positions]
        mean = means[f"abundance_study_variable[{number}]"] = values.mean(axis="columns")
        variation = values.std(axis="columns") / mean.where(mean > 0)
        variations[f"abundance_variation_study_variable[{number}]"] = variation
    parts = [pd.DataFrame(described), assays, pd.DataFrame(means | variations), optional]
    return pd.concat(parts, axis="columns")


def _features(block: pd.DataFrame, assays: pd.DataFrame, metadata: Metadata) -> pd.DataFrame:
    ions = adducts(block, metadata.tables)
    described = {
        "SMF_ID": block["feature_id"],
        **dict.fromkeys(("SME_ID_REFS", "SME_ID_REF_ambiguity_code")),
        "adduct_ion": ions,
        "isotopomer": None,
        "exp_mass_to_charge": block["mz"],
        "charge": list(map(charge_of, ions)),
        "retention_time_in_seconds": block["rt"] * 60,
        **dict.fromkeys(("retention_time_in_seconds_start", "retention_time_in_seconds_end")),
    }
    marks = ["confidence", *MARK_COLUMNS, *["polarity"] * (len(metadata.tables.sources) > 1)]
    own = block[[*block.filter(marks), *block.filter(regex=r"^row_\d+$")]]
    return pd.concat([pd.DataFrame(described), assays, own.add_prefix("opt_global_")], axis=1)


def _fit_for_validator(section: pa.Table) -> pa.Table:
    """Join the optional columns of a wide section into one."""
    optional = [name for name in section.column_names if name.startswith("opt_global_")]
    if section.num_columns <= _MOST_COLUMNS_FOR_VALIDATOR or len(optional) < 2:
        return section
    entries = [
        pc.binary_join_element_wise(name.removeprefix("opt_global_"), _cells(section[name]), "=")
        for name in optional
    ]
    lines = zip(*(entry.to_pylist() for entry in entries), strict=True)
    details = pa.array(["; ".join(filter(None, line)) for line in lines], pa.string())
    return section.drop_columns(optional).append_column("opt_global_details", details)


def _cells(column: pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    return _plain(column) if is_text(column) else _decimal(column)


def _lines(prefix: str, table: pa.Table) -> bytes:
    cells = map(_cells, table.columns)
    lines = pc.binary_join_element_wise(
        prefix, *cells, "\t", null_handling="replace", null_replacement="null"
    )
    return "\n".join([*lines.to_pylist(), ""]).encode()


def _decimal(numbers: pa.ChunkedArray) -> pa.Array:
    """The shortest exact form without an exponent, which the standard forbids."""
    texts = numbers.cast(pa.string()).combine_chunks()
    odd = pc.fill_null(pc.match_substring_regex(texts, "e|inf"), False)
    if not pc.any(odd).as_py():
        return texts
    written = [
        np.format_float_positional(value, trim="-") if np.isfinite(value) else None
        for value in numbers.filter(odd).to_numpy()
    ]
    return pc.replace_with_mask(texts, odd, pa.array(written, pa.string()))


def _plain(texts: pa.ChunkedArray) -> pa.ChunkedArray:
    """mzTab has no quoting, though a spreadsheet would take a leading quotation mark for it."""
    one_line = pc.utf8_trim_whitespace(pc.replace_substring_regex(texts, r"[\t\r\n]+", " "))
    return defuse(pc.replace_substring_regex(one_line, '^"', "'\""))
