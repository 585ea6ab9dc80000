"""Work on a whole table: quality control, correction, conversion, annotation and networks."""

from peakbridge.analysis.annotation import AnnotationParams
from peakbridge.analysis.conversion import MobilityParams, RetentionIndexParams
from peakbridge.analysis.correction import CorrectionParams
from peakbridge.analysis.derived import table_frame
from peakbridge.analysis.network import NetworkParams
from peakbridge.analysis.quality_check import QualityParams
from peakbridge.analysis.result import Analysis
from peakbridge.analysis.run import AnalysisParams, analyze
from peakbridge.analysis.standard_search import StandardsParams

__all__ = [
    "Analysis",
    "AnalysisParams",
    "AnnotationParams",
    "CorrectionParams",
    "MobilityParams",
    "NetworkParams",
    "QualityParams",
    "RetentionIndexParams",
    "StandardsParams",
    "analyze",
    "table_frame",
]
