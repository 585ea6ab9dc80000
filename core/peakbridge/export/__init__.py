"""Result tables as files."""

from peakbridge.export.formats import FORMATS, FileFormat, FormatName, export_blocks
from peakbridge.export.grouped import export_grouped
from peakbridge.export.merged import MERGED_FORMATS, MergedFormatName, export_merged

__all__ = [
    "FORMATS",
    "MERGED_FORMATS",
    "FileFormat",
    "FormatName",
    "MergedFormatName",
    "export_blocks",
    "export_grouped",
    "export_merged",
]
