"""A typed client of the HTTP API."""

from peakbridge_service.client.client import Client
from peakbridge_service.client.errors import ApiError, ClientError, JobFailedError
from peakbridge_service.documents import (
    AlignmentDocument,
    AnalysisDocument,
    DatasetDocument,
    HarmonizationDocument,
    Usage,
)

__all__ = [
    "AlignmentDocument",
    "AnalysisDocument",
    "ApiError",
    "Client",
    "ClientError",
    "DatasetDocument",
    "HarmonizationDocument",
    "JobFailedError",
    "Usage",
]
