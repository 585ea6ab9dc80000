"""The Metabolomics Workbench: mwTab records, and tables with m/z and RT in one column."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import dropwhile, islice, takewhile

import pyarrow as pa
import pyarrow.compute as pc

from peakbridge.errors import TableError
from peakbridge.tables.grids.grid import Grid, Row, cell_at, is_empty, trimmed
from peakbridge.tables.grids.numbers import DecimalMark
from peakbridge.tables.layouts.catalogue import common, squashed
from peakbridge.tables.layouts.header import find_header
from peakbridge.tables.layouts.layout import Layout

# 75.1004_8.99; XCMS's M75.1004T539; Progenesis's 8.99_75.1004m/z; MZmine's 7/75.1004mz/8.99min
_JOINED = (
    r"^\s*(?:M|\d+/)?(?P<first>\d+(?:[.,]\d+)?)(?:mz)?\s*(?:__?|[@/T])\s*"
    r"(?P<second>\d+(?:[.,]\d+)?)(?:m/z|min)?(?:_\d+)?\s*$"
)


def is_mwtab(head: list[Row]) -> bool:
    return any(" ".join(row[:2]).upper().startswith("#METABOLOMICS WORKBENCH") for row in head[:5])


def mwtab_layout(grid: Grid) -> Layout:
    """Join the block of abundances to the block that describes the metabolites, by name."""
    samples = next(_block(grid, "MS_METABOLITE_DATA"), None)
    if samples is None:
        raise TableError(
            "This mwTab record holds no MS data. Give the results file that its MS_RESULTS_FILE "
            "line names, with `rt_unit` as that line states it.",
            code="no_features",
        )
    described = list(_block(grid, "METABOLITES"))
    fields = described[0][1:] if described else []
    descriptions = defaultdict(list)
    for name, *cells in described[1:]:
        descriptions[name].append(cells)

    def rows() -> Iterator[Row]:
        yield ["mwTab metabolite", *fields, *samples[1:]]
        namesakes = {name: iter(found) for name, found in descriptions.items()}
        for name, *values in islice(_block(grid, "MS_METABOLITE_DATA"), 1, None):
            description = next(namesakes.get(name, iter(())), [])[: len(fields)]
            yield [name, *_padded(description, len(fields)), *_padded(values, len(samples) - 1)]

    layout = find_header(grid.derived(rows), lambda _: 2)
    layout.samples = list(range(1 + len(fields), len(layout.names)))
    modes = (row for row in grid.rows() if cell_at(row, 0).upper().startswith("MS:ION_MODE"))
    layout.polarity_statements = [" ".join(row) for row in modes]
    return layout


def find_joined_column(layout: Layout) -> None:
    """Note a column whose cells are m/z and RT together, such as 75.1004_8.99.

    In a table of neutral masses such a key holds the mass, unless its header says otherwise.
    """
    keys = [squashed(name) for name in layout.names]
    named = [at for at, key in enumerate(keys) if key in ("mzrt", "rtmz")]
    if not named and set(keys) & set(common("neutral_mass")):
        return
    for column in (*named[:1], *range(min(3, len(layout.names)))):
        cells = [cell_at(row, column) for _, row in layout.below]
        joined = [cell for cell in cells if is_joined(cell)]
        if len(joined) * 2 > len(cells):
            layout.joined = column
            if layout.format.name == "plain":
                layout.format = replace(layout.format, name="metabolomics_workbench_untargeted")
            return


def split_joined(
    cells: pa.ChunkedArray, decimal: DecimalMark
) -> tuple[pa.ChunkedArray, pa.ChunkedArray]:
    """Both halves of each cell. One that is not of this form stands whole in both.

    A spreadsheet keeps such text as it is when it changes the decimal mark of the numbers.
    """
    texts = cells.cast(pa.string())
    halves = pc.extract_regex(pc.replace_substring_regex(texts, "[.,]", decimal), _JOINED)
    first, second = (pc.coalesce(pc.struct_field(halves, half), texts) for half in (0, 1))
    return first, second


def is_joined(cell: str) -> bool:
    """M374T316.5 gives too rough an m/z to match by."""
    return bool(re.match(_JOINED, cell) and re.search("[.,]", cell.partition("T")[0]))


def _block(grid: Grid, name: str) -> Iterator[Row]:
    rows = dropwhile(lambda row: cell_at(row, 0).upper() != f"{name}_START", grid.rows())
    inside = takewhile(lambda row: cell_at(row, 0).upper() != f"{name}_END", islice(rows, 1, None))
    return (trimmed(row) for row in inside if not is_empty(row))


def _padded(cells: Row, width: int) -> Row:
    return cells + [""] * (width - len(cells))
