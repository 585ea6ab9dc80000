"""The merged table, in the general formats and in those of the field."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

from peakbridge.alignment.results.merged import Consensus, merged_blocks
from peakbridge.export.formats import FORMATS, FileFormat, export_blocks, unknown_format
from peakbridge.tables.options import Polarity
from peakbridge.tables.table import FeatureTable

MergedFormatName = Literal["csv", "tsv", "json", "parquet", "xlsx", "mztab", "metaboanalyst"]

MERGED_FORMATS: Mapping[str, FileFormat] = {
    **FORMATS,
    "mztab": FileFormat("text/plain; charset=utf-8", ".mztab"),
    "metaboanalyst": FileFormat("text/csv; charset=utf-8", ".metaboanalyst.csv"),
}


def export_merged(
    tables: Sequence[FeatureTable],
    consensus: Consensus,
    file_format: str,
    *,
    polarity: Polarity | None = None,
) -> Iterator[bytes]:
    """The bytes of a file with every line of `consensus`. Refusals come before the first.

    `polarity` is for mzTab-M, where the tables do not show theirs.

    For an alignment, give `result.tables` and `result.shown()`.
    """
    if file_format not in MERGED_FORMATS:
        raise unknown_format(file_format, MERGED_FORMATS)
    # These writers are imported on demand, which spares every command that writes only CSV.
    if file_format == "mztab":
        from peakbridge.export.mztab import write_mztab
        from peakbridge.export.mztab_polarity import polarity_advice

        if advice := polarity_advice(tables, polarity):
            warnings.warn(advice, stacklevel=2)
        return write_mztab(tables, consensus, polarity)
    if file_format == "metaboanalyst":
        from peakbridge.export.metaboanalyst import write_metaboanalyst

        return write_metaboanalyst(tables, consensus)
    blocks = merged_blocks(tables, consensus)
    return export_blocks(blocks, file_format, row_count=len(consensus.lines))
