"""Align untargeted LC-MS feature tables.

x, y = peakbridge.read_table("batch1.csv"), peakbridge.read_table("batch2.csv")
peakbridge.align([x, y]).matches
"""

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
from peakbridge.lookup import explain_feature, find_features
from peakbridge.tables.limits import TableLimits
from peakbridge.tables.options import TableOptions
from peakbridge.tables.read import read_table
from peakbridge.tables.splitting import split_polarities
from peakbridge.tables.table import FeatureTable
from peakbridge.version import __version__

__all__ = [
    "Alignment",
    "AlignmentError",
    "AutoParams",
    "ClassicParams",
    "FeatureTable",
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
    "read_table",
    "split_polarities",
]
