"""MetaboAnalyst's peak intensity table, with samples in columns."""

from collections import Counter
from collections.abc import Iterator, Sequence

import pandas as pd

from peakbridge.alignment.results.merged import Consensus, merged_blocks
from peakbridge.export.arrow import arrow_tables
from peakbridge.export.delimited import text_line, write_delimited
from peakbridge.export.samples import merged_samples
from peakbridge.tables.table import FeatureTable


def write_metaboanalyst(tables: Sequence[FeatureTable], consensus: Consensus) -> Iterator[bytes]:
    """A line of sample names, a line of class labels, then a line per feature named `mz__rt`."""
    samples = merged_samples(tables)
    columns = [sample.column for sample in samples]
    pieces = write_delimited(arrow_tables(_peak_blocks(tables, consensus, columns)), ",")
    yield next(pieces)
    yield text_line(["Label", *(sample.group for sample in samples)], ",")
    yield from pieces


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
