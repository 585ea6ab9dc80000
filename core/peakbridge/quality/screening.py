"""What a correction and a quality check both ask first: whether the values are abundances."""

from dataclasses import dataclass

import numpy as np

from peakbridge.arrays import Bools, Floats
from peakbridge.operations.derived_tables import all_abundances
from peakbridge.quality.samples.roles import Roles
from peakbridge.records import Reason
from peakbridge.tables.table import FeatureTable
from peakbridge.tables.values.scale import (
    batch_scales,
    impossible_cells,
    impossible_doubt,
    scale_doubts,
)


@dataclass(frozen=True, eq=False)
class ScreenedValues:
    given: Floats
    """The table's own matrix, for reading only."""
    usable: Floats
    """The same, with NaN for the `impossible` cells."""
    impossible: Bools | None
    doubts: list[Reason]
    """All that is in doubt about the table, its values and its samples' roles."""
    all_logged: bool

    @property
    def wrong_scales(self) -> list[Reason]:
        """The doubts that say that some values are not in proportion to amounts."""
        return [one for one in self.doubts if one.code in ("logged_values", "centred_values")]


def screen_values(table: FeatureTable, roles: Roles) -> ScreenedValues:
    """The values are judged anew, since the batches may be known only now, or the table be old."""
    given = all_abundances(table)
    looks = batch_scales(given, roles.samples, table.summary.options.get("scale"))
    found, usable = list(scale_doubts(looks)), given
    if (impossible := impossible_cells(given)) is not None:
        found.append(impossible_doubt(given, impossible, roles.samples))
        usable = np.where(impossible, np.nan, given)
    codes = {doubt.code for doubt in found}
    known = [doubt for doubt in table.summary.doubts if doubt.code not in codes]
    doubts = [*found, *known, *roles.doubts]
    return ScreenedValues(given, usable, impossible, doubts, set(looks.values()) == {"logged"})
