"""How a command ends."""

from enum import IntEnum


class Status(IntEnum):
    DONE = 0
    """The work is done. The verdict is `good` or `doubtful`."""
    TROUBLE = 1
    """There was trouble with a server, a database or a disk. The input is not at fault."""
    BAD_INPUT = 2
    """The input is refused, and one line on standard error says why."""
    FAILED_VERDICT = 3
    """The results are written, but the verdict is `failed`, or with --strict `doubtful`."""
    INTERRUPTED = 130
    """The command was interrupted."""


class CommandError(Exception):
    """Ends a command with one line on standard error."""

    def __init__(self, message: str, status: Status = Status.BAD_INPUT) -> None:
        super().__init__(message)
        self.status = status
