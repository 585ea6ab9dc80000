"""The three files of Workflow4Metabolomics, whose tools read them with R's `read.table`.

Names must be valid in R, so feature 12 is `F12`, and `batch2:QC_01` is `batch2.QC_01`. The samples
have `sampleType` (`sample`, `pool` or `blank`), `injectionOrder` and `batch`. A missing value is
`NA`. The tests read these files with R, but they have not been tried in Galaxy.
"""

import re
from collections.abc import Iterable, Iterator

import pandas as pd

from peakbridge.export.arrow import arrow_tables
from peakbridge.export.delimited import write_delimited
from peakbridge.harmonization.study_tables import StudyTables

_SAMPLE_TYPES = {"study": "sample", "qc": "pool", "held_out": "pool", "blank": "blank"}
_RESERVED_IN_R = re.compile(
    r"if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN|NA(_[a-z]+_)?"
)


def write_w4m(tables: StudyTables) -> dict[str, Iterator[bytes]]:
    """Samples and columns get names that are valid in R. `sample` keeps a sample's own."""
    samples = tables.samples.rename(columns={"injection_order": "injectionOrder"})
    roles = samples["role"]
    samples.insert(0, "sampleType", roles.map(_SAMPLE_TYPES).fillna(roles), allow_duplicates=True)
    names = _valid_in_r(["dataMatrix", *samples["sample"]])
    samples.insert(0, "sampleMetadata", names[1:], allow_duplicates=True)
    features = tables.kept.drop(columns=["kept", "reason"])
    features.insert(0, "variableMetadata", _variables(features), allow_duplicates=True)
    matrix = (
        block.assign(feature_id=_variables(block)).set_axis(names, axis="columns")
        for block in tables.blocks("abundances")
    )
    return {
        "dataMatrix.tsv": _written(matrix),
        **{
            f"{frame.columns[0]}.tsv": _written(
                [frame.set_axis(_valid_in_r(frame.columns), axis=1)]
            )
            for frame in (samples, features)
        },
    }


def _variables(frame: pd.DataFrame) -> "pd.Series[str]":
    return "F" + frame["feature_id"].astype("str")


def _valid_in_r(names: Iterable[str]) -> list[str]:
    valid: dict[str, None] = {}
    for name in names:
        plain = re.sub(r"[^A-Za-z0-9._]", ".", name)
        if not plain[:1].isalpha() or _RESERVED_IN_R.fullmatch(plain):
            plain = f"X{plain}"
        while plain in valid:
            plain += "_"
        valid[plain] = None
    return list(valid)


def _written(blocks: Iterable[pd.DataFrame]) -> Iterator[bytes]:
    return write_delimited(arrow_tables(blocks), "\t", missing="NA")
