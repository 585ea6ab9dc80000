"""From a file's grids to the layout of its one feature table."""

from peakbridge.errors import TableError
from peakbridge.tables.grids.grid import Grid, Row, listed, quoted
from peakbridge.tables.grids.numbers import looks_numeric
from peakbridge.tables.layouts.catalogue import recognise
from peakbridge.tables.layouts.header import as_bare_list, find_header, head_rows
from peakbridge.tables.layouts.layout import Layout
from peakbridge.tables.layouts.measures import mark_best_measure
from peakbridge.tables.layouts.merged import set_members_apart
from peakbridge.tables.layouts.mztab import is_mztab, mztab_layout
from peakbridge.tables.layouts.nested import drop_sub_tables
from peakbridge.tables.layouts.sample_rows import (
    mark_msdial_samples,
    mark_progenesis_samples,
    read_elmaven_cohorts,
    read_labelled_rows,
    recognise_progenesis,
)
from peakbridge.tables.layouts.spellings import usual_column
from peakbridge.tables.layouts.workbench import find_joined_column, is_mwtab, mwtab_layout
from peakbridge.tables.options import TableOptions
from peakbridge.tables.patterns import ColumnFinder

_FURTHER_STEPS = {
    "compound_discoverer": drop_sub_tables,
    "elmaven_group_report": read_elmaven_cohorts,
    "msdial4_alignment": mark_msdial_samples,
    "msdial5_alignment": mark_msdial_samples,
    "msdial_legacy_alignment": mark_msdial_samples,
    "peakbridge_merged_table": set_members_apart,
    "plain": mark_best_measure,
    "progenesis_qi": mark_progenesis_samples,
}


def detect_layout(grids: list[Grid], options: TableOptions, finder: ColumnFinder) -> Layout:
    """Of a workbook's sheets, the first that has m/z, RT and further numbers is taken."""
    layouts, faults = [], []
    for grid in grids:
        try:
            layouts.append(_layout_of(grid, options, finder))
        except TableError as fault:
            faults.append(fault)
    if not layouts:
        raise faults[0] if faults else TableError("The workbook has no sheet. Save it again.")
    fitting = [layout for layout in layouts if has_coordinates(layout, options, finder)]
    chosen, *others = sorted(fitting, key=_lacks_abundances) or layouts[:1]
    if others:
        chosen.warnings.append(
            f"The sheet {quoted(chosen.grid.sheet or '')} was read. Features are also in "
            f"{listed(other.grid.sheet or '' for other in others)}; set `sheet` to choose."
        )
    return chosen


def has_coordinates(layout: Layout, options: TableOptions, finder: ColumnFinder) -> bool:
    """Whether the table gives m/z and RT."""
    return layout.joined is not None or len(_coordinates(layout.names, options, finder)) == 2


def _lacks_abundances(layout: Layout) -> bool:
    coordinates = 2 if layout.joined is None else 0
    return all(sum(map(looks_numeric, row)) <= coordinates for _, row in layout.below)


def _layout_of(grid: Grid, options: TableOptions, finder: ColumnFinder) -> Layout:
    head = head_rows(grid)
    if is_mztab([row for _, row in head]):
        layout = mztab_layout(grid)
    elif is_mwtab([row for _, row in head]):
        layout = mwtab_layout(grid)
    else:
        layout = find_header(grid, lambda row: len(_coordinates(row, options, finder)), head)
    coordinates = _coordinates(layout.names, options, finder)
    if not coordinates:
        layout = as_bare_list(layout) or layout
    if "mz" not in coordinates and options.mz is None:
        find_joined_column(layout)
    read_labelled_rows(layout, coordinates.get("mz"))
    recognise_progenesis(layout)
    if step := _FURTHER_STEPS.get(layout.format.name):
        step(layout)
    layout.samples = layout.samples or layout.format.sample_columns(layout.names)
    if not layout.below:
        raise TableError(
            f"There is no feature below the header ({listed(layout.names)}). "
            "Check that the file is complete.",
            code="no_features",
        )
    return layout


def _coordinates(names: Row, options: TableOptions, finder: ColumnFinder) -> dict[str, int]:
    """Those of the m/z and RT columns that a row of names has."""
    table_format = recognise(names)
    found: dict[str, int] = {}
    for role in ("mz", "rt"):
        free = {at: name for at, name in enumerate(names) if at not in found.values()}
        keywords = getattr(options, role)
        column = finder.first(keywords, free) if keywords else None
        if column is None:
            column = usual_column(role, names, table_format, found.values())
        if column is not None:
            found[role] = column
    return found
