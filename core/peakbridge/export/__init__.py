"""Result tables as files. Each function gives bytes in pieces, so that large files are streamed.

```python
for name, pieces in export_study(result, "w4m").items():
    with open(name, "wb") as file:
        file.writelines(pieces)
```
"""

from typing import TYPE_CHECKING

from peakbridge.lazy import import_on_demand

if TYPE_CHECKING:
    from peakbridge.export.formats import (
        FORMATS,
        FileFormat,
        FormatName,
        StudyFormatName,
        export_blocks,
    )
    from peakbridge.export.grouped import export_grouped
    from peakbridge.export.merged import MERGED_FORMATS, MergedFormatName, export_merged
    from peakbridge.export.study import export_study
else:
    __getattr__, __dir__ = import_on_demand(__name__)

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
