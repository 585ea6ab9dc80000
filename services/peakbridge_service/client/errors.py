"""What can go wrong in a call to the service."""

from typing import Any

from peakbridge_service.documents import AlignmentDocument, AnalysisDocument, HarmonizationDocument


class ClientError(Exception):
    """The base of the client's errors. Raised itself when the server cannot be reached."""


class ApiError(ClientError):
    """The server refused a request. Branch on `code`; `problem` is the whole document."""

    def __init__(self, status: int, problem: dict[str, Any]) -> None:
        super().__init__(problem["detail"])
        self.status = status
        self.code: str = problem["code"]
        self.problem = problem


class JobFailedError(ClientError):
    """A job ended without a result: it failed or was cancelled. `job` is its document."""

    def __init__(self, job: AlignmentDocument | AnalysisDocument | HarmonizationDocument) -> None:
        super().__init__(job.error.message if job.error else f"The job was {job.status}.")
        self.job = job
