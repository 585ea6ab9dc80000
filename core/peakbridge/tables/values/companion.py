"""Abundances that stand in a second file, as Workflow4Metabolomics keeps them."""

import numpy as np
import pandas as pd

from peakbridge.arrays import Ints, Texts
from peakbridge.errors import TableError
from peakbridge.tables.grids.grid import quoted


def companion_lines(choices: dict[str, Texts], companion_keys: Texts) -> Ints:
    """Each feature's line in the companion, joined on whichever of the named columns fits best."""
    index = pd.Index(companion_keys)
    _refuse_repeats(index, "the companion's first column", None)
    lines = {name: index.get_indexer(pd.Index(keys)) for name, keys in choices.items()}
    column = max(lines, key=lambda name: int((lines[name] >= 0).sum()))
    if (lines[column] < 0).any():
        line = int(np.argmin(lines[column]))
        raise TableError(
            f"Row {line + 1}, column {quoted(column)}: the feature {quoted(choices[column][line])} "
            "is not in the companion's first column. Give the two files of one run.",
            code="companion_mismatch",
            row=line + 1,
            column=column,
        )
    _refuse_repeats(pd.Index(choices[column]), f"column {quoted(column)}", column)
    return lines[column].astype(np.int64)


def _refuse_repeats(keys: "pd.Index[str]", place: str, column: str | None) -> None:
    if keys.has_duplicates:
        line = int(keys.duplicated().argmax())
        raise TableError(
            f"Row {line + 1}, {place}: the feature {quoted(keys[line])} stands twice, so the two "
            "files cannot be joined. Give each feature a key of its own.",
            code="companion_mismatch",
            row=line + 1,
            column=column,
        )
