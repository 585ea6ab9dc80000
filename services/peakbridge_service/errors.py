"""The service's own refusals, beside those of the library."""

from typing import Self

from peakbridge import PeakbridgeError


class SetupError(PeakbridgeError):
    """The service cannot start with these settings or on this database."""

    code = "invalid_setup"


class NotFoundError(PeakbridgeError):
    """The caller's project has no such thing."""

    @classmethod
    def of(cls, kind: str, identifier: str) -> Self:
        return cls(f"There is no {kind} with the id {identifier[:80]!r}.", code=f"{kind}_not_found")


class ConflictError(PeakbridgeError):
    """The request is valid, but not in the present state of things."""

    code = "conflict"


class ForbiddenError(PeakbridgeError):
    """The caller is known, but may not do this."""

    code = "forbidden"


class BusyError(PeakbridgeError):
    """The caller has asked for too much at once, and may try again."""

    code = "too_many_requests"
