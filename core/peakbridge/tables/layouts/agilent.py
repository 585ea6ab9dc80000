"""Agilent's Profinder and Mass Profiler Professional, which name a compound `mass@rt`."""

import re

from peakbridge.tables.grids.grid import cell_at
from peakbridge.tables.layouts.catalogue import format_named, squashed
from peakbridge.tables.layouts.layout import Layout

_MASS_AT_RT = re.compile(r"\d+[.,]\d+ ?@ ?\d")


def recognise_agilent(layout: Layout) -> None:
    """For a table without an m/z column. An identified compound has its name instead."""
    if layout.format.name != "plain":
        return
    table_format = format_named("agilent_mass_profiler")
    if table_format.sample_columns(layout.names) and "mass" in map(squashed, layout.names):
        layout.format = table_format
    for column, name in enumerate(layout.names):
        if squashed(name) in ("compound", "compoundname") and any(
            _MASS_AT_RT.match(cell_at(row, column)) for _, row in layout.below
        ):
            layout.format = table_format
