"""The sample sheet that goes with an alignment's merged table."""

from collections.abc import Sequence

import pandas as pd

from peakbridge.operations.derived_tables import merged_samples
from peakbridge.quality.samples.flags import sample_frame
from peakbridge.tables.table import FeatureTable


def merged_sheet(tables: Sequence[FeatureTable]) -> pd.DataFrame:
    """The sample sheet of an alignment's `table`, which has no place for one."""
    samples = [sample for own in merged_samples(tables) for sample in own]
    return sample_frame(samples).drop(columns=["role", "flags"])
