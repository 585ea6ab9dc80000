"""How far an alignment can be trusted, in a form that a pipeline can gate on."""

from typing import Literal

from pydantic import Field

from peakbridge.records import Record

Verdict = Literal["good", "doubtful", "failed"]


class Reason(Record):
    """One ground for a verdict below `good`."""

    code: str
    message: str


class Quality(Record):
    """The verdict, its reasons and the figures behind it. A figure needs matches to exist."""

    verdict: Verdict
    reasons: list[Reason]
    share_matched: float
    """Matches over the number of features in the smaller table."""
    estimated_fdr: float | None = None
    """The expected share of wrong matches."""
    rt_error: float | None = None
    """Median distance of the matches from the RT curve, in minutes."""
    mass_shift_ppm: float | None = None
    """Median m/z of Y less m/z of X over the matches."""
    mass_error_ppm: float | None = None
    """Median distance of the matches from that shift."""
    unsupported_rt: list[tuple[float, float]] = Field([])
    """Stretches of X's run, in minutes, that hold features but next to no matches."""
