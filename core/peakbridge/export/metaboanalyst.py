"""MetaboAnalyst's peak intensity table, with samples in columns.

Upload the file as peak intensities, with samples in columns and RT in minutes. A feature is named
`mz__rt`. A sample is labelled `QC` or `blank` if its type or class says so; its name alone does not
count. Other injections that are no study samples are labelled with their type. A study sample's
label is its class, or else its dataset's name. The format has no place to mark rows that a filter
kept from matching.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

import pandas as pd

from peakbridge.alignment.results.merged import Consensus, merged_blocks
from peakbridge.export.arrow import arrow_tables
from peakbridge.export.delimited import text_line, write_delimited
from peakbridge.export.samples import MergedSample, merged_samples
from peakbridge.quality.samples.roles import Roles, SampleRoles
from peakbridge.tables.table import FeatureTable

_CONTROLS = {"qc": "QC", "blank": "blank"}


def write_metaboanalyst(tables: Sequence[FeatureTable], consensus: Consensus) -> Iterator[bytes]:
    """A line of sample names, a line of class labels, then a line per feature named `mz__rt`."""
    samples = merged_samples(tables)
    columns = [sample.column for sample in samples]
    pieces = write_delimited(arrow_tables(_peak_blocks(tables, consensus, columns)), ",")
    yield next(pieces)
    yield text_line(["Label", *_labels(samples)], ",")
    yield from pieces


def _labels(samples: list[MergedSample]) -> list[str]:
    """MetaboAnalyst knows controls by two labels. Other injections stay out of the study's groups.

    A sample's name is not guessed from, since the file has no place to say so.
    """
    stated = [merged.sample.model_copy(update={"column": ""}) for merged in samples]
    labels = []
    for merged, role in zip(samples, Roles.of(stated, SampleRoles()).assigned, strict=True):
        other = None if role == "study" else merged.sample.sample_type
        label = other or merged.group
        # A diluted QC must not count as one of the pool.
        taken = label.lower() in ("qc", "blank")
        labels.append(_CONTROLS.get(role) or (f"{label}_{role}" if taken else label))
    return labels


def _peak_blocks(
    tables: Sequence[FeatureTable], consensus: Consensus, columns: list[str]
) -> Iterator[pd.DataFrame]:
    uses: Counter[str] = Counter()
    corner = "Sample"
    while corner in columns:
        corner += "_"
    for block in merged_blocks(tables, consensus):
        names = []
        for mz, rt in zip(block["mz"], block["rt"], strict=True):
            name = f"{mz:.6f}__{rt:.4f}"
            # Names must differ and still parse, so a repeat gets one more trailing zero.
            names.append(name + "0" * uses[name])
            uses[name] += 1
        peaks = pd.Series(names, index=block.index, name=corner, dtype="str")
        yield pd.concat([peaks, block[columns]], axis="columns")
