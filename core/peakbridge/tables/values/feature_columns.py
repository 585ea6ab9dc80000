"""The values of the columns that describe a feature."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from peakbridge.arrays import Bools, Floats, Texts
from peakbridge.errors import TableError
from peakbridge.tables.columns.roles import Roles
from peakbridge.tables.columns.scan import Scan
from peakbridge.tables.compound_names import looks_generated
from peakbridge.tables.grids.numbers import MISSING, DecimalMark, parse_numbers
from peakbridge.tables.layouts.catalogue import squashed
from peakbridge.tables.layouts.layout import Layout
from peakbridge.tables.options import TableOptions
from peakbridge.tables.wording import quoted


def read_keys_and_names(
    layout: Layout, roles: Roles, scan: Scan, options: TableOptions
) -> tuple[Texts, Texts, Roles]:
    """With the roles as the values bear them out."""
    blank = np.full(scan.height, "", dtype=object)
    keys, names = (
        as_texts(scan.cells(roles[role])) if role in roles else blank for role in ("key", "id")
    )
    if "id" in roles and options.id is None:
        return _part_keys_from_names(layout, keys, names, roles)
    return keys, names, roles


def read_quantiles(
    layout: Layout, roles: Roles, scan: Scan, decimal: DecimalMark, odd: Bools
) -> Floats:
    """Q as the file gives it, or NaN."""
    if "q" not in roles:
        return np.full(scan.height, np.nan)
    cells, column = scan.cells(roles["q"]), layout.names[roles["q"]]
    values = parse_numbers(cells, decimal).values
    valid = ((values >= 0) & (values <= 1)) | odd
    if not valid.all():
        line = int(valid.argmin())
        fault = cell_fault(column, cells, line, "Q must be a number from 0 to 1")
        raise TableError(
            f"{fault} Correct it, or name another column in `q`.",
            code="invalid_value",
            row=line + 1,
            column=column,
        )
    return values


def cell_fault(
    column: str, cells: pa.ChunkedArray, line: int, rule: str, conjunction: str = "but"
) -> str:
    text = cells[line].as_py()
    found = "the cell is empty" if text is None or text == "" else f"it is {quoted(str(text))}"
    return f"Row {line + 1}, column {quoted(column)}: {rule}, {conjunction} {found}."


def as_texts(cells: pa.ChunkedArray, *, keep_dash: bool = False) -> Texts:
    """Without outer spaces; "" for NA and its like."""
    texts = pc.utf8_trim_whitespace(cells.cast(pa.string())).fill_null("")
    meant = pa.array(["Na", "-"] if keep_dash else ["Na"])
    absent = pc.and_not(pc.is_in(pc.ascii_lower(texts), pa.array(MISSING)), pc.is_in(texts, meant))
    return np.asarray(pc.if_else(absent, "", texts), dtype=object)


def _part_keys_from_names(
    layout: Layout, keys: Texts, names: Texts, roles: Roles
) -> tuple[Texts, Texts, Roles]:
    """Generated text is no compound name. A plain table's `id` column keeps it all the same."""
    generated = looks_generated(names)
    is_key = "key" not in roles and generated.all() and len(set(names)) == len(names)
    if is_key:
        keys, roles = names, roles | {"key": roles["id"]}
    if squashed(layout.names[roles["id"]]) == "id":
        return keys, names, roles
    if is_key:
        roles = {role: column for role, column in roles.items() if role != "id"}
    return keys, np.where(generated, "", names), roles
