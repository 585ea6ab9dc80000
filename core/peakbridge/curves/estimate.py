"""What a batch of spline fits arrives at."""

from dataclasses import dataclass

from peakbridge.arrays import Floats

# For a response of unit spread, and weights of unit mean. From next to no penalty to a flat line.
LOG_SMOOTHING_RANGE = (-14.0, 18.0)
LEAST_SCALE = 1e-6


@dataclass(frozen=True, eq=False)
class Estimate:
    """Arrays indexed by weighting and basis."""

    coefficients: Floats
    log_smoothing: Floats
    """Of the penalty's factor, where the misfit is the weighted sum of squares."""
    scale: Floats
    effective_df: Floats
    t_df: Floats | None = None
