"""Arrays of text as columns of a data frame."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from peakbridge.arrays import Ints, Texts

_TEXT = pd.StringDtype("pyarrow", na_value=np.nan)


def text_column(texts: Texts, positions: Ints | None = None) -> Any:
    """As `pd.array(texts, "str")[positions]`, without its checks of every value."""
    if texts[:1].tolist() == [""] and texts.tolist().count("") == len(texts):
        length = len(texts if positions is None else positions)
        column = pa.repeat(pa.scalar("", pa.large_string()), length)
    else:
        column = pa.array(texts, pa.large_string(), from_pandas=True)
        column = column if positions is None else column.take(positions)
    return pd.array(column, dtype=_TEXT, copy=False)
