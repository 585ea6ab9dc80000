"""What can go wrong in a call to the service."""

from typing import Any

from peakbridge_service.documents import AlignmentDocument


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
    """An alignment ended without a result: it failed or was cancelled."""

    def __init__(self, alignment: AlignmentDocument) -> None:
        error = alignment.error
        super().__init__(error.message if error else f"The alignment was {alignment.status}.")
        self.alignment = alignment
