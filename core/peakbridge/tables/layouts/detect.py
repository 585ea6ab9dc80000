"""From a file's grids to the layout of its one feature table."""

from dataclasses import replace

from peakbridge.errors import TableError
from peakbridge.records import Reason
from peakbridge.tables.column_patterns import ColumnFinder
from peakbridge.tables.grids.grid import Grid, Row, cell_at
from peakbridge.tables.grids.numbers import looks_numeric
from peakbridge.tables.layouts.agilent import recognise_agilent
from peakbridge.tables.layouts.catalogue import format_named, recognise
from peakbridge.tables.layouts.header import as_bare_list, find_header, head_rows
from peakbridge.tables.layouts.layout import Layout
from peakbridge.tables.layouts.long_form import pivoted
from peakbridge.tables.layouts.measures import mark_best_measure
from peakbridge.tables.layouts.metaboscape import check_pepmass
from peakbridge.tables.layouts.mztab import is_mztab, mztab_layout
from peakbridge.tables.layouts.nested import drop_sub_tables
from peakbridge.tables.layouts.notame import recognise_notame
from peakbridge.tables.layouts.openms import openms_layout, openms_line_type
from peakbridge.tables.layouts.own_results import mark_study_samples, set_members_apart
from peakbridge.tables.layouts.sample_rows import (
    mark_msdial_samples,
    mark_progenesis_samples,
    read_elmaven_cohorts,
    read_labelled_rows,
    recognise_progenesis,
)
from peakbridge.tables.layouts.spellings import formula_column, mass_column, usual_column
from peakbridge.tables.layouts.transposed import transposed, with_features_in_rows
from peakbridge.tables.layouts.workbench import find_joined_column, is_mwtab, mwtab_layout
from peakbridge.tables.limits import TableLimits
from peakbridge.tables.options import TableOptions
from peakbridge.tables.wording import listed, quoted

_MOST_LEADING_ROWS = 8
_FURTHER_STEPS = {
    "compound_discoverer": drop_sub_tables,
    "elmaven_group_report": read_elmaven_cohorts,
    "msdial4_alignment": mark_msdial_samples,
    "msdial5_alignment": mark_msdial_samples,
    "msdial_legacy_alignment": mark_msdial_samples,
    "metaboscape_gnps": check_pepmass,
    "peakbridge_merged_table": set_members_apart,
    "peakbridge_study": mark_study_samples,
    "broad_compound_table": mark_best_measure,
    "plain": mark_best_measure,
    "progenesis_qi": mark_progenesis_samples,
}


def detect_layout(
    grids: list[Grid], options: TableOptions, finder: ColumnFinder, limits: TableLimits
) -> Layout:
    """Of a workbook's sheets, the first that has m/z, RT and further numbers is taken."""
    layouts, faults = [], []
    for grid in grids:
        try:
            layouts.append(_layout_of(grid, options, finder, limits))
        except TableError as fault:
            faults.append(fault)
    fitting = [layout for layout in layouts if has_coordinates(layout, options, finder)]
    if not fitting and (located := [fault for fault in faults if fault.row]):
        raise located[0]
    if not layouts:
        raise faults[0] if faults else TableError("The workbook has no sheet. Save it again.")

    def shortcomings(layout: Layout) -> tuple[bool, bool]:
        has_mz = layout.joined is not None or "mz" in _coordinates(layout.names, options, finder)
        return _lacks_abundances(layout), not has_mz

    chosen, *others = sorted(fitting, key=shortcomings) or layouts[:1]
    if others:
        message = (
            f"The sheet {quoted(chosen.grid.sheet or '')} was read. Features are also in "
            f"{listed(other.grid.sheet or '' for other in others)}; set `sheet` to choose."
        )
        chosen.doubt(Reason(code="sheet_guessed", message=message))
    return chosen


def has_coordinates(layout: Layout, options: TableOptions, finder: ColumnFinder) -> bool:
    """Whether the table gives an RT, and an m/z or what stands in for one."""
    return layout.joined is not None or len(_coordinates(layout.names, options, finder)) == 2


def _lacks_abundances(layout: Layout) -> bool:
    coordinates = 2 if layout.joined is None else 0
    return all(sum(map(looks_numeric, row)) <= coordinates for _, row in layout.below)


def _layout_of(
    grid: Grid, options: TableOptions, finder: ColumnFinder, limits: TableLimits
) -> Layout:
    layout = _with_header(grid, options, finder, limits)
    if grid.format_name == "spectral_library":
        layout.format = format_named(grid.format_name)
        return layout
    coordinates = _coordinates(layout.names, options, finder)
    if "mz" not in coordinates and (turned := with_features_in_rows(layout, limits)):
        return turned
    if not coordinates:
        layout = as_bare_list(layout) or layout
    if "mz" not in coordinates and options.mz is None:
        recognise_notame(layout)
        recognise_agilent(layout)
        find_joined_column(layout)
    read_labelled_rows(layout, coordinates.get("mz", coordinates.get("mass")))
    recognise_progenesis(layout)
    if options.mz and layout.format.mass_and_adduct:
        layout.format = replace(layout.format, mass_and_adduct=False)
    elif step := _FURTHER_STEPS.get(layout.format.name):
        step(layout)
    layout.samples = layout.samples or layout.format.sample_columns(layout.names)
    if not layout.below:
        raise TableError(
            f"There is no feature below the header ({listed(layout.names)}). "
            "Check that the file is complete.",
            code="no_features",
        )
    if len(coordinates) == 2 and not layout.samples:
        return pivoted(layout, coordinates, options, finder, limits) or layout
    return layout


def _with_header(
    grid: Grid, options: TableOptions, finder: ColumnFinder, limits: TableLimits
) -> Layout:
    def merit(names: Row) -> int:
        return len(_coordinates(names, options, finder))

    head = head_rows(grid)
    rows = [row for _, row in head]
    if is_mztab(rows):
        return mztab_layout(grid)
    if is_mwtab(rows):
        return mwtab_layout(grid)
    if line_type := openms_line_type(rows):
        return openms_layout(grid, line_type)
    layout = find_header(grid, merit, head)
    headings = [cell_at(row, 0)[:100] for row in rows[:_MOST_LEADING_ROWS]]
    if merit(layout.names) < 2 and _coordinates(headings, options, finder).keys() == {"mz", "rt"}:
        return find_header(transposed(grid, limits), merit)
    return layout


def _coordinates(names: Row, options: TableOptions, finder: ColumnFinder) -> dict[str, int]:
    """Those of the `mz` and `rt` columns that a row of names has; for want of m/z, its `mass`."""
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
    if found.keys() == {"rt"}:
        given = finder.first(options.mass, dict(enumerate(names))) if options.mass else None
        masses = (given, mass_column(names), formula_column(names))
        if (column := next((at for at in masses if at is not None), None)) is not None:
            found["mass"] = column
    return found
