"""Result tables as files."""

from peakbridge.export.formats import FORMATS, FileFormat, FormatName, export_blocks
from peakbridge.export.grouped import export_grouped
from peakbridge.export.merged import MERGED_FORMATS, MergedFormatName, export_merged
from peakbridge.export.study import StudyFormatName, export_study

__all__ = [
    "FORMATS",
    "MERGED_FORMATS",
    "FileFormat",
    "FormatName",
    "MergedFormatName",
    "StudyFormatName",
    "export_blocks",
    "export_grouped",
    "export_merged",
    "export_study",
]
