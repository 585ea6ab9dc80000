"""The merged table as mzTab-M 2.0.

Each line of the merged table becomes one small molecule (SML) and one feature (SMF) of mzTab-M 2.0.

- Both have the line's `feature_id` as their ID, and its consensus m/z and RT.
- Each sample is a `sample`, an `assay` and an `ms_run`. Its type, injection order and batch are the
  sample's `custom` parameters. Each class is a `study_variable`, as is each dataset whose samples
  have no class. The standard demands an assay, so where no table has samples, each table is one,
  without abundances.
- The name is the carried one, or else the first dataset's. Formula, structure and identifiers come
  from one dataset, and never from one that gives the feature another name.
- `database_identifier` is the HMDB, ChEBI, LIPID MAPS, KEGG, PubChem or CAS id, in this order. A
  line that has only a name or a structure gets `source:` and its `feature_id`.
- The `opt_global_` columns hold the other annotations, the feature's row in each dataset, and the
  line's `confidence`, `excluded` and `part_of`.

The standard demands a polarity. If the tables do not show theirs, state it in the reading options
or in the export's `polarity`. Otherwise a warning says that a validator will refuse the file.
Over HTTP, that warning is the header `Peakbridge-Warning`.

Peakbridge sees no raw data and identifies nothing, so run locations are `file:///unknown`,
`reliability` is 4, and there is no evidence section. Without an adduct the charge is given as 1,
since the standard allows no null there. A `|` in a name becomes `;`, and tabs and line breaks
become spaces.

The tests read the file back and check the rules that the validator jmzTab-M is known to enforce,
but they do not run that validator.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from peakbridge.alignment.results.merged import MARK_COLUMNS, Consensus, merged_blocks
from peakbridge.export.arrow import arrow_tables, is_text
from peakbridge.export.delimited import defuse
from peakbridge.export.mztab_compounds import adducts, charge_of, identities
from peakbridge.export.mztab_metadata import metadata_entries, study_variables
from peakbridge.export.mztab_polarity import polarity_advice, polarity_terms
from peakbridge.export.samples import MergedSample, merged_samples
from peakbridge.tables.options import Polarity
from peakbridge.tables.summary import Sample
from peakbridge.tables.table import FeatureTable

_UNKNOWN_COMPOUND = 4
_COMMENTS = (
    "Where adduct_ion is null, the charge is not known and is given as 1.",
    "Names and structures are those of the aligned tables. Their reliability is not known.",
)


def write_mztab(
    tables: Sequence[FeatureTable], consensus: Consensus, polarity: Polarity | None
) -> Iterator[bytes]:
    samples = merged_samples(tables) or _stand_ins(tables)
    entries = metadata_entries(tables, samples, polarity_terms(tables, polarity))
    metadata = next(arrow_tables([pd.DataFrame(list(entries))]))
    yield _lines("MTD", metadata[:1])
    comments = filter(None, (polarity_advice(tables, polarity), *_COMMENTS))
    yield "".join(f"COM\t{comment}\n" for comment in comments).encode()
    yield _lines("MTD", metadata[1:])
    for header, prefix, section in (("SMH", "SML", _molecules), ("SFH", "SMF", _features)):
        frames = (section(block, samples, tables) for block in merged_blocks(tables, consensus))
        for number, table in enumerate(arrow_tables(frames)):
            if number == 0:
                yield "\t".join([f"\n{header}", *table.column_names]).encode() + b"\n"
            if len(table):
                yield _lines(prefix, table)


def _stand_ins(tables: Sequence[FeatureTable]) -> list[MergedSample]:
    return [
        MergedSample(table.name, table.name, Sample(name=table.name, column=""), dataset)
        for dataset, table in enumerate(tables)
    ]


def _molecules(
    block: pd.DataFrame, samples: list[MergedSample], tables: Sequence[FeatureTable]
) -> pd.DataFrame:
    identity = identities(block, tables)
    optional = identity.filter(like="opt_global_")
    described = {
        "SML_ID": block["feature_id"],
        "SMF_ID_REFS": block["feature_id"],
        **{name: identity[name] for name in identity.columns.drop(optional.columns)},
        **dict.fromkeys(("uri", "theoretical_neutral_mass")),
        "adduct_ions": adducts(block, len(tables)),
        "reliability": _UNKNOWN_COMPOUND,
        **dict.fromkeys(("best_id_confidence_measure", "best_id_confidence_value")),
    }
    assays = _assays(block, samples, tables)
    means, variations = {}, {}
    for number, positions in enumerate(study_variables(samples).values(), 1):
        values = assays.iloc[:, positions]
        mean = means[f"abundance_study_variable[{number}]"] = values.mean(axis="columns")
        variation = values.std(axis="columns") / mean.where(mean > 0)
        variations[f"abundance_variation_study_variable[{number}]"] = variation
    parts = [pd.DataFrame(described), assays, pd.DataFrame(means | variations), optional]
    return pd.concat(parts, axis="columns")


def _features(
    block: pd.DataFrame, samples: list[MergedSample], tables: Sequence[FeatureTable]
) -> pd.DataFrame:
    ions = adducts(block, len(tables))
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
    marks = [name for name in MARK_COLUMNS if name in block]
    own = block[["confidence", *marks, *(f"row_{number}" for number in range(1, len(tables) + 1))]]
    parts = [
        pd.DataFrame(described),
        _assays(block, samples, tables),
        own.add_prefix("opt_global_"),
    ]
    return pd.concat(parts, axis="columns")


def _assays(
    block: pd.DataFrame, samples: list[MergedSample], tables: Sequence[FeatureTable]
) -> pd.DataFrame:
    names = [f"abundance_assay[{number}]" for number in range(1, len(samples) + 1)]
    if not any(table.sample_names for table in tables):
        return pd.DataFrame(np.nan, block.index, names)
    return block[[sample.column for sample in samples]].set_axis(names, axis="columns")


def _lines(prefix: str, table: pa.Table) -> bytes:
    cells = [_plain(each) if is_text(each) else _decimal(each) for each in table.columns]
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
