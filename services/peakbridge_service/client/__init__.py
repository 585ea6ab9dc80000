"""A typed client of the HTTP API."""

from peakbridge_service.client.client import Client
from peakbridge_service.client.errors import ApiError, ClientError, JobFailedError
from peakbridge_service.documents import (
    AlignmentDocument,
    AnalysisDocument,
    DatasetDocument,
    Erasure,
    HarmonizationDocument,
    StudyDocument,
    Usage,
)

__all__ = [
    "AlignmentDocument",
    "AnalysisDocument",
    "ApiError",
    "Client",
    "ClientError",
    "DatasetDocument",
    "Erasure",
    "HarmonizationDocument",
    "JobFailedError",
    "StudyDocument",
    "Usage",
]
