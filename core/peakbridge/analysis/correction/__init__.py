"""Normalisation, and the correction of drift and batch effects."""

from peakbridge.analysis.correction.params import CorrectionParams

__all__ = ["CorrectionParams"]
