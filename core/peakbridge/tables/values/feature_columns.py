"""The values of the columns that describe a feature."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from peakbridge.arrays import Bools, Floats, Texts
from peakbridge.errors import TableError
from peakbridge.tables.columns.roles import Roles
from peakbridge.tables.columns.scan import Scan
from peakbridge.tables.features import Features
from peakbridge.tables.grids.grid import cell_at, quoted
from peakbridge.tables.grids.numbers import (
    MISSING,
    DecimalMark,
    decimal_mark,
    is_numeric,
    parse_numbers,
)
from peakbridge.tables.identity import looks_generated
from peakbridge.tables.layouts.catalogue import squashed
from peakbridge.tables.layouts.header import LOWEST_USUAL_MZ
from peakbridge.tables.layouts.layout import Layout
from peakbridge.tables.layouts.workbench import split_joined
from peakbridge.tables.options import TableOptions

_HIGHEST_USUAL_MZ = 20_000
_FEWEST_TO_SEEM_ROUNDED = 50
_TOTALS = ("total", "totals", "grandtotal", "sum", "mean", "average", "median")
_CODE_LIKE = r"^\s*(?:[+-]?0\d|[+-]?\d{16,}\s*$|\+)"  # 007 and long barcodes would not survive


def decimal_of(
    layout: Layout, coordinates: Iterable[int], fallback: DecimalMark = "."
) -> DecimalMark:
    """The decimal mark that the first rows use."""
    rows = [row for _, row in layout.below]
    numeric = [column for column in coordinates if column != layout.joined]
    return decimal_mark(
        (cell_at(row, column) for column in numeric for row in rows),
        (cell.strip() for row in rows for cell in row),
        fallback,
    )


def read_features(
    layout: Layout, roles: Roles, scan: Scan, decimal: DecimalMark, options: TableOptions
) -> tuple[Features, Roles]:
    """Features with RT in the file's unit, and the roles as the values bear them out."""
    cells = {role: scan.cells(column) for role, column in roles.items()}
    _refuse_total_row(layout, {0, *roles.values()}, scan)
    if layout.joined is not None:
        cells |= _halves(layout, roles, cells["mz"], decimal)
    unknown = np.full(scan.height, np.nan)
    numbers = {
        role: _checked(role, cells[role], layout.names[roles[role]], decimal)
        for role in ("mz", "rt", "q")
        if role in roles
    }
    _report_odd_mz(layout, layout.names[roles["mz"]], numbers["mz"])
    blank = np.full(scan.height, "", dtype=object)
    key, name, adduct = (
        as_texts(cells[role]) if role in roles else blank for role in ("key", "id", "adduct")
    )
    if "id" in roles and options.id is None:
        key, name, roles = _part_keys_from_names(layout, key, name, roles)
    features = Features(
        row=np.arange(1, scan.height + 1),
        key=key,
        id=name,
        adduct=adduct,
        mz=numbers["mz"],
        rt=numbers["rt"],
        q=numbers.get("q", unknown),
        abundance=unknown,
    )
    return features, roles


def as_texts(cells: pa.ChunkedArray) -> Texts:
    """Without outer spaces; "" for NA and its like."""
    texts = pc.utf8_trim_whitespace(cells.cast(pa.string())).fill_null("")
    absent = pc.and_not(pc.is_in(pc.ascii_lower(texts), pa.array(MISSING)), pc.equal(texts, "Na"))
    return np.asarray(pc.if_else(absent, "", texts), dtype=object)


def extra_column(cells: pa.ChunkedArray, decimal: DecimalMark) -> pd.Series:
    """Numbers where that loses nothing, and otherwise the text as it stands."""
    if pa.types.is_signed_integer(cells.type):
        return pd.Series(pd.array(cells.to_pylist(), dtype="Int64"))
    numbers = parse_numbers(cells, decimal)
    present = numbers.values[~np.isnan(numbers.values)]
    is_code = not is_numeric(cells) and pc.any(pc.match_substring_regex(cells, _CODE_LIKE)).as_py()
    if is_code or not len(present) or numbers.text.any() or numbers.undetected.any():
        return pd.Series(
            [text or None for text in cells.cast(pa.string()).to_pylist()], dtype="str"
        )
    is_whole = (present == np.round(present)).all() and np.abs(present).max() < 2**53
    return pd.Series(numbers.values).astype("Int64" if is_whole else "float64")


def _refuse_total_row(layout: Layout, columns: set[int], scan: Scan) -> None:
    """A spreadsheet's last row can hold sums under m/z and RT too, and pass for a feature."""
    for column in sorted(columns):
        text = str(scan.cells(column)[-1])
        if squashed(text) in _TOTALS:
            raise TableError(
                f"Row {scan.height}, column {quoted(layout.names[column])}: {quoted(text)} marks "
                "a summary of the rows above, and no feature. Delete the row.",
                code="invalid_value",
                row=scan.height,
                column=layout.names[column],
            )


def _halves(
    layout: Layout, roles: Roles, joined: pa.ChunkedArray, decimal: DecimalMark
) -> dict[str, pa.ChunkedArray]:
    """m/z comes first, unless the header or the size of the numbers says otherwise."""
    mz, rt = split_joined(joined, decimal)
    first, second = (
        np.median(np.nan_to_num(parse_numbers(half, decimal).values)) for half in (mz, rt)
    )
    rt_is_named_first = re.match("rt|ret|time", squashed(layout.names[roles["mz"]]))
    mz_is_marked_last = str(joined[0]).rstrip().endswith("m/z")
    if rt_is_named_first or mz_is_marked_last or first < LOWEST_USUAL_MZ <= second:
        mz, rt = rt, mz
    return {"mz": mz, "rt": rt} if roles["rt"] == roles["mz"] else {"mz": mz}


def _checked(role: str, cells: pa.ChunkedArray, column: str, decimal: DecimalMark) -> Floats:
    values = parse_numbers(cells, decimal).values
    valid: Bools = (values >= 0) & (values <= 1) if role == "q" else values > 0
    if valid.all():
        return values
    line = int(valid.argmin())
    text = cells[line].as_py()
    found = "the cell is empty" if text is None or text == "" else f"it is {quoted(str(text))}"
    rule = {
        "mz": "the m/z must be a positive number",
        "rt": "the RT must be a positive number",
        "q": "Q must be a number from 0 to 1",
    }[role]
    cure = _cure(role, int((~valid).sum()), len(valid))
    raise TableError(
        f"Row {line + 1}, column {quoted(column)}: {rule}, but {found}. {cure}",
        code="invalid_value",
        row=line + 1,
        column=column,
    )


def _cure(role: str, faulty: int, height: int) -> str:
    if faulty == 1:
        return "Correct or delete the row."
    if faulty * 2 <= height:
        return f"Correct or delete the row, and {faulty - 1:,} more like it."
    example = " (1.5 for 1:30 or 1.5 min)" if role == "rt" else ""
    return (
        f"{faulty:,} of {height:,} rows are like it. Write the column as plain numbers{example}, "
        f"or name another in `{role}`."
    )


def _report_odd_mz(layout: Layout, column: str, mz: Floats) -> None:
    if mz.max() > _HIGHEST_USUAL_MZ or mz.max() < LOWEST_USUAL_MZ:
        layout.warnings.append(
            f"The highest m/z is {mz.max():.6g} (row {mz.argmax() + 1}, column {quoted(column)}), "
            "which is unusual. Check `mz` and `decimal`."
        )
    elif len(mz) >= _FEWEST_TO_SEEM_ROUNDED and (mz == mz.round(2)).all():
        layout.warnings.append(
            f"No m/z in column {quoted(column)} has more than two decimals, which is too rough to "
            "tell compounds apart. If they were rounded on saving, save them in full."
        )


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
