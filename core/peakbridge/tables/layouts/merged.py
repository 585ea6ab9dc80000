"""Peakbridge's own merged table, given back to be aligned with another study."""

from peakbridge.tables.layouts.layout import Layout

_MEMBER_FIELDS = ("row", "key", "id", "adduct", "mz", "rt")


def set_members_apart(layout: Layout) -> None:
    """`mz_1` and its like describe a dataset's feature. `ID_1` or `id_99` may be a sample."""
    numbers = [name.removeprefix("row_") for name in layout.names if name.startswith("row_")]
    members = {f"{field}_{number}" for field in _MEMBER_FIELDS for number in numbers}
    layout.not_samples |= {column for column, name in enumerate(layout.names) if name in members}
