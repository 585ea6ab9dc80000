"""How a command ends."""

from enum import IntEnum


class Status(IntEnum):
    DONE = 0
    TROUBLE = 1
    """Not the input's fault: a server, a database or a disk."""
    BAD_INPUT = 2
    FAILED_VERDICT = 3
    """The results are written, but must not be used."""
    INTERRUPTED = 130


class CommandError(Exception):
    """Ends a command with one line on standard error."""

    def __init__(self, message: str, status: Status = Status.BAD_INPUT) -> None:
        super().__init__(message)
        self.status = status
