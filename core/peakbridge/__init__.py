"""Align untargeted LC-MS feature tables, and make one corrected table of them.

```python
x, y = peakbridge.read_table("batch1.csv"), peakbridge.read_table("batch2.csv")
peakbridge.align([x, y]).matches
peakbridge.harmonize([x, y], sample_sheet="samples.csv").abundances
```

Options and parameters are dicts, or the models of the same shape. A `progress` function receives
each stage's name and the share done, and may raise to stop the work. Bad input raises a
`PeakbridgeError`.
"""

from peakbridge import analysis, chemistry, export, quality, report, review, simulate  # noqa: F401
from peakbridge.alignment.params.auto import AutoParams
from peakbridge.alignment.params.classic import ClassicParams
from peakbridge.alignment.results.alignment import Alignment
from peakbridge.alignment.run import align
from peakbridge.errors import (
    AlignmentError,
    LimitError,
    ParameterError,
    PeakbridgeError,
    TableError,
)
from peakbridge.harmonization.params import HarmonizationParams
from peakbridge.harmonization.result import Harmonization
from peakbridge.harmonization.run import harmonize
from peakbridge.lookup import explain_feature, find_features
from peakbridge.saving.file import load, save
from peakbridge.tables.limits import TableLimits
from peakbridge.tables.options import TableOptions
from peakbridge.tables.polarity_split import split_polarities
from peakbridge.tables.read import read_table
from peakbridge.tables.table import FeatureTable
from peakbridge.version import __version__

__all__ = [
    "Alignment",
    "AlignmentError",
    "AutoParams",
    "ClassicParams",
    "FeatureTable",
    "Harmonization",
    "HarmonizationParams",
    "LimitError",
    "ParameterError",
    "PeakbridgeError",
    "TableError",
    "TableLimits",
    "TableOptions",
    "__version__",
    "align",
    "explain_feature",
    "find_features",
    "harmonize",
    "load",
    "read_table",
    "save",
    "split_polarities",
]
