"""The grouped report: `pairs` in the layout of metabCombiner's write2file.

This CSV file has the candidate pairs with both tables' samples and extra columns, and an empty line
between groups. `idx` and `idy` hold a feature's name, or else its key. Read `rowID` as text.
"""

from collections.abc import Iterator
from itertools import chain

import numpy as np
import pandas as pd

from peakbridge.alignment.results.alignment import Alignment
from peakbridge.alignment.results.merged import merged_names
from peakbridge.arrays import Ints
from peakbridge.arrays.sorting import place_in_run, run_starts
from peakbridge.export.formats import export_blocks
from peakbridge.tables.table import FeatureTable

_COLUMNS = {
    **{"rowID": "line", "idx": "id_x", "idy": "id_y", "mzx": "mz_x", "mzy": "mz_y"},
    **{"rtx": "rt_x", "rty": "rt_y", "rtProj": "rt_projected", "Qx": "q_x", "Qy": "q_y"},
    **{"group": "group", "score": "score", "rankX": "rank_x", "rankY": "rank_y"},
    **{"adductx": "adduct_x", "adducty": "adduct_y"},
    **{"labels": "label", "subgroup": "subgroup", "alt": "alt"},
}
_CELLS_PER_BLOCK = 1_000_000


def export_grouped(alignment: Alignment, dataset: int | None = None) -> Iterator[bytes]:
    """CSV of the pairs with both sides' samples and extras, and an empty line between groups.

    In a study, `dataset` says whose link to report. Any refusal is raised before the first byte.
    """
    pairs = alignment.link(dataset).pairing.pairs
    datasets = [int(n) for n in pd.unique(pairs[["dataset_x", "dataset_y"]].to_numpy().ravel("F"))]
    names = _cell_names(alignment.tables, datasets)
    width = len(_COLUMNS) + sum(map(len, names.values()))
    blocks = _blocks(alignment.tables, pairs, names, max(1, _CELLS_PER_BLOCK // width))
    return (_emptied(chunk, width) for chunk in export_blocks(blocks, "csv"))


def _cell_names(tables: tuple[FeatureTable, ...], datasets: list[int]) -> dict[int, list[str]]:
    """As in the merged table, and kept apart from the report's own columns."""
    merged = merged_names(tables)
    names = {n: [*merged[n - 1].samples, *merged[n - 1].extras] for n in datasets}
    taken = {*_COLUMNS, *chain(*names.values())}
    for number, own in names.items():
        for at, name in enumerate(own):
            while name in _COLUMNS and own[at] in taken:
                own[at] = f"{tables[number - 1].name}:{own[at]}"
            taken.add(own[at])
    return names


def _blocks(
    tables: tuple[FeatureTable, ...], pairs: pd.DataFrame, names: dict[int, list[str]], height: int
) -> Iterator[pd.DataFrame]:
    group = pairs["group"].to_numpy(dtype=np.int64)
    place, gap_follows = place_in_run(group) + 1, np.append(run_starts(group)[1:], False)
    for start in range(0, max(1, len(pairs)), height):
        part = slice(start, start + height)
        block = pairs.iloc[part].reset_index(drop=True)
        cells = [_cells(tables[n - 1], block, n, own) for n, own in names.items()]
        lines = pd.concat([_own_columns(block, place[part]), *cells], axis="columns")
        gaps = np.flatnonzero(gap_follows[part]) + 1
        yield lines.reindex(np.insert(np.arange(len(lines)), gaps, -1))


def _own_columns(block: pd.DataFrame, place: Ints) -> pd.DataFrame:
    named = block.assign(
        line=pd.array([f"{g}.{n}" for g, n in zip(block["group"], place, strict=True)], "str"),
        id_x=block["id_x"].mask(block["id_x"] == "", block["key_x"]),
        id_y=block["id_y"].mask(block["id_y"] == "", block["key_y"]),
    )
    named = named.astype(dict.fromkeys(("group", "rank_x", "rank_y", "subgroup", "alt"), "Int64"))
    named = named.round(dict.fromkeys(("rt_projected", "q_x", "q_y"), 4))
    return named[list(_COLUMNS.values())].set_axis(list(_COLUMNS), axis="columns")


def _cells(table: FeatureTable, block: pd.DataFrame, number: int, names: list[str]) -> pd.DataFrame:
    """The samples and extras, for the lines that hold a feature of dataset `number`."""
    rows = pd.concat([block.loc[block[f"dataset_{s}"] == number, f"row_{s}"] for s in "xy"])
    distinct, position = np.unique(rows.to_numpy(dtype=np.int64), return_inverse=True)
    parts = [pd.DataFrame(table.cells.abundances(distinct))]
    if table.summary.columns.extra:
        parts.append(table.cells.extras(distinct))
    cells = pd.concat(parts, axis="columns").set_axis(names, axis="columns")
    return cells.iloc[position].set_axis(rows.index).reindex(block.index)


def _emptied(chunk: bytes, width: int) -> bytes:
    """Take the commas out of the lines between groups, and leave quoted text alone."""
    pieces, gap = chunk.split(b'"'), b"\n" + b"," * (width - 1) + b"\n"
    pieces[::2] = [piece.replace(gap, b"\n\n") for piece in pieces[::2]]
    return b'"'.join(pieces)
