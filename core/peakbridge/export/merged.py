"""The merged table, in the general formats and in those of the field."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

from peakbridge.alignment.results.merged import Consensus, merged_blocks
from peakbridge.export.formats import FORMATS, FileFormat, export_blocks, unknown_format
from peakbridge.export.metaboanalyst import write_metaboanalyst
from peakbridge.export.mztab import write_mztab
from peakbridge.tables.table import FeatureTable

MergedFormatName = Literal["csv", "tsv", "json", "parquet", "xlsx", "mztab", "metaboanalyst"]

MERGED_FORMATS: Mapping[str, FileFormat] = {
    **FORMATS,
    "mztab": FileFormat("text/plain; charset=utf-8", ".mztab"),
    "metaboanalyst": FileFormat("text/csv; charset=utf-8", ".metaboanalyst.csv"),
}


def export_merged(
    tables: Sequence[FeatureTable], consensus: Consensus, file_format: str
) -> Iterator[bytes]:
    """The bytes of a file with every line of `consensus`. Refusals come before the first."""
    if file_format not in MERGED_FORMATS:
        raise unknown_format(file_format, MERGED_FORMATS)
    if file_format == "mztab":
        return write_mztab(tables, consensus)
    if file_format == "metaboanalyst":
        return write_metaboanalyst(tables, consensus)
    blocks = merged_blocks(tables, consensus)
    return export_blocks(blocks, file_format, row_count=len(consensus.lines))
