"""A typed client of the HTTP API."""

from peakbridge_service.client.client import Client
from peakbridge_service.client.errors import ApiError, ClientError, JobFailedError

__all__ = ["ApiError", "Client", "ClientError", "JobFailedError"]
