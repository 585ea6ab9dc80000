"""Result tables as files. Each function gives bytes in pieces, so that large files are streamed.

```python
export = export_result(result, "delivery", merge_by="vial")
export.save("results")
print(export.warnings)
```
"""

from peakbridge.export.formats import FORMATS, FileFormat, FormatName, export_blocks
from peakbridge.export.grouped import export_grouped
from peakbridge.export.registry import (
    MERGED_FORMATS,
    MergedFormatName,
    StudyFormatName,
    export_merged,
    export_result,
    export_study,
)
from peakbridge.export.source import Export

__all__ = [
    "FORMATS",
    "MERGED_FORMATS",
    "Export",
    "FileFormat",
    "FormatName",
    "MergedFormatName",
    "StudyFormatName",
    "export_blocks",
    "export_grouped",
    "export_merged",
    "export_result",
    "export_study",
]
