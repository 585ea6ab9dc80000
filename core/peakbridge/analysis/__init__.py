"""Work on a whole table: quality control, correction, conversion, annotation and networks."""

from peakbridge.analysis.annotation import AnnotationParams
from peakbridge.analysis.conversion import MobilityParams, RetentionIndexParams
from peakbridge.analysis.correction.params import CorrectionParams
from peakbridge.analysis.derived import table_frame
from peakbridge.analysis.limits import QualityParams
from peakbridge.analysis.network import NetworkParams
from peakbridge.analysis.result import Analysis, AnalysisQuality
from peakbridge.analysis.run import AnalysisParams, analyze
from peakbridge.analysis.sample_flags import sample_frame
from peakbridge.analysis.standard_search import StandardsParams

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
