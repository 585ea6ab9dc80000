"""`analyze`, which runs an operation of `quality`, `correction` or `chemistry` on a table."""

from peakbridge.analysis.run import AnalysisParams, analyze
from peakbridge.chemistry.on_tables.annotation import AnnotationParams
from peakbridge.chemistry.on_tables.network import NetworkParams
from peakbridge.chemistry.on_tables.standard_search import StandardsParams
from peakbridge.chemistry.on_tables.time_conversion import MobilityParams, RetentionIndexParams
from peakbridge.correction.params import CorrectionParams
from peakbridge.operations.derived_tables import table_frame
from peakbridge.operations.result import Analysis, AnalysisQuality
from peakbridge.quality.limits import QualityParams
from peakbridge.quality.samples.flags import sample_frame

__all__ = [
    "Analysis",
    "AnalysisParams",
    "AnalysisQuality",
    "AnnotationParams",
    "CorrectionParams",
    "MobilityParams",
    "NetworkParams",
    "QualityParams",
    "RetentionIndexParams",
    "StandardsParams",
    "analyze",
    "sample_frame",
    "table_frame",
]
