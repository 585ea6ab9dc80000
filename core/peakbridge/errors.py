"""Faults of the input. Each message names the cause and the cure; a retry never helps."""


class PeakbridgeError(ValueError):
    """The base of every refusal, and a `ValueError`. Programs can branch on its stable `code`."""

    code = "invalid_input"

    def __init__(self, message: str, *, code: str | None = None) -> None:
        super().__init__(message)
        if code is not None:
            self.code = code


class TableError(PeakbridgeError):
    """A table cannot be read as it stands. `row` counts feature rows from 1."""

    code = "invalid_table"

    def __init__(
        self,
        message: str,
        *,
        code: str | None = None,
        row: int | None = None,
        column: str | None = None,
    ) -> None:
        super().__init__(message, code=code)
        self.row = row
        self.column = column


class ParameterError(PeakbridgeError):
    """An option or parameter is unknown, out of range or at odds with the data."""

    code = "invalid_parameters"


class LimitError(PeakbridgeError):
    """The input is past a stated limit."""

    code = "limit_exceeded"


class AlignmentError(PeakbridgeError):
    """The tables are valid, but cannot be aligned with these parameters."""

    code = "alignment_failed"
