"""How far an alignment can be trusted, in a form that a pipeline can gate on."""

from typing import Literal

from pydantic import Field

from peakbridge.records import Reason as Reason
from peakbridge.records import Record

Verdict = Literal["good", "doubtful", "failed"]


class Quality(Record):
    """The verdict, its reasons and the figures behind it. A figure needs matches to exist.

    In a study, the figures are medians over the datasets that are in use.
    """

    verdict: Verdict
    """How far the result can be trusted."""
    reasons: list[Reason]
    """Why the verdict is not `good`. Each has a `code` and a `message`."""
    share_matched: float
    """Matches over the number of features in the smaller table."""
    estimated_fdr: float | None = None
    """The expected share of wrong matches."""
    rt_error: float | None = None
    """Median distance of the matches from the RT curve, in minutes."""
    mass_shift_ppm: float | None = None
    """By how many ppm Y's m/z exceeds X's, as the median over the matches."""
    mass_error_ppm: float | None = None
    """The median distance of the matches from that shift, in ppm."""
    unsupported_rt: list[tuple[float, float]] = Field([])
    """Stretches of X's run, in minutes, that hold features but next to no matches."""
