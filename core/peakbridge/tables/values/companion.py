"""Abundances that stand in a second file, as Workflow4Metabolomics keeps them.

This companion has the features' keys in its first column and samples in the rest. It is joined to
the table by key, and must hold every feature.
"""

import numpy as np
import pandas as pd

from peakbridge.arrays import Bools, Ints, Texts
from peakbridge.errors import TableError
from peakbridge.tables.wording import quoted


def companion_lines(choices: dict[str, Texts], companion_keys: Texts, odd: Bools) -> Ints:
    """Each feature's line in the companion, joined on whichever of the named columns fits best.

    An `odd` row need not be in it, and then has -1.
    """
    index = pd.Index(companion_keys)
    _refuse_repeats(index, "the companion's first column", None)
    lines = {name: index.get_indexer(pd.Index(keys)) for name, keys in choices.items()}
    column = max(lines, key=lambda name: int((lines[name] >= 0).sum()))
    if (absent := (lines[column] < 0) & ~odd).any():
        line = int(absent.argmax())
        raise TableError(
            f"Row {line + 1}, column {quoted(column)}: the feature {quoted(choices[column][line])} "
            "is not in the companion's first column. Give the two files of one run.",
            code="companion_mismatch",
            row=line + 1,
            column=column,
        )
    distinct = choices[column].copy()
    distinct[odd] = np.flatnonzero(odd)  # odd rows may share a key, or have none
    _refuse_repeats(pd.Index(distinct), f"column {quoted(column)}", column)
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
