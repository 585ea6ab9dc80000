"""Result tables as files."""

from peakbridge.export.formats import FORMATS, FileFormat, FormatName, export_blocks

__all__ = ["FORMATS", "FileFormat", "FormatName", "export_blocks"]
