"""The further columns that go with the features: those asked for, annotations and the mobility.

Formulas, InChIs, InChIKeys, SMILES, classes, database identifiers and ion mobility are carried
along without being asked for, unless they are empty. The mobility is the collision cross section,
or else 1/K0, or else the drift time. A column that is called just `mobility` is taken for 1/K0 if
its values lie between 0.3 and 2.5.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from peakbridge.arrays import Floats
from peakbridge.tables.columns.scan import Scan
from peakbridge.tables.grids.numbers import DecimalMark, is_numeric, parse_numbers
from peakbridge.tables.layouts.layout import Layout
from peakbridge.tables.layouts.spellings import mobility_kind
from peakbridge.tables.limits import TableLimits
from peakbridge.tables.summary import MobilityKind
from peakbridge.tables.table import mobility_values
from peakbridge.tables.values.feature_columns import as_texts

_CODE_LIKE = r"^\s*(?:[+-]?0\d|[+-]?\d{16,}\s*$|\+)"  # 007 and long barcodes would not survive
# A cross section compares best between instruments.
_MOBILITY_PREFERENCE = ("ccs", "inverse_k0", "drift_time", "unknown")
_USUAL_INVERSE_K0 = (0.3, 2.5)


@dataclass(frozen=True, eq=False)
class Extras:
    columns: list[int]
    frame: pd.DataFrame
    annotations: dict[str, str]
    """The first column of each kind."""
    mobility_kind: MobilityKind | None

    @property
    def mobility(self) -> Floats | None:
        column = self.annotations.get("mobility")
        return None if column is None else mobility_values(self.frame[column])


def read_extras(
    layout: Layout,
    asked: list[int],
    kinds: dict[int, str],
    scan: Scan,
    decimal: DecimalMark,
    limits: TableLimits,
) -> Extras:
    """`scan` has kept the annotations, whose `kinds` are given. Empty ones are left out."""
    limits.check("max_cells", scan.height * len({*asked, *kinds}), "cells in extra columns")
    values: dict[int, pd.Series] = {}
    if asked:  # in a second pass, since the first kept no text of what might have been samples
        again = Scan(layout, asked, [], decimal, limits)
        values = {column: _extra_column(again.cells(column), decimal) for column in asked}
    for column in kinds.keys() - values.keys():
        texts = as_texts(scan.cells(column), keep_dash=kinds[column] == "polarity")
        if (texts != "").any():
            cells = scan.cells(column)
            cells = cells if is_numeric(cells) else pa.chunked_array([texts], pa.string())
            values[column] = _extra_column(cells, decimal)
    columns = sorted(values)
    frame = pd.DataFrame(
        {layout.names[at]: values[at] for at in columns}, pd.RangeIndex(scan.height)
    )
    found = [(kinds[at], layout.names[at]) for at in columns if at in kinds]
    annotations = {kind: name for kind, name in reversed(found) if kind != "mobility"}
    mobility = _best_mobility(frame, [name for kind, name in found if kind == "mobility"])
    if mobility is None:
        return Extras(columns, frame, annotations, None)
    return Extras(columns, frame, annotations | {"mobility": mobility[0]}, mobility[1])


def _best_mobility(frame: pd.DataFrame, names: list[str]) -> tuple[str, MobilityKind] | None:
    for name in sorted(names, key=lambda name: _MOBILITY_PREFERENCE.index(mobility_kind(name))):
        values = mobility_values(frame[name])
        if len(known := values[~np.isnan(values)]):
            kind, (lowest, highest) = mobility_kind(name) or "unknown", _USUAL_INVERSE_K0
            if kind == "unknown" and lowest < known.min() and known.max() < highest:
                kind = "inverse_k0"
            return name, kind
    return None


def _extra_column(cells: pa.ChunkedArray, decimal: DecimalMark) -> pd.Series:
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
