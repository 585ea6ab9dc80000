"""Arrays of text as columns of a data frame."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from peakbridge.arrays import Ints, Texts

_TEXT = pd.StringDtype("pyarrow", np.nan)


def text_column(texts: Texts, positions: Ints | None = None) -> Any:
    """As `pd.array(texts, "str")[positions]`, without its checks of every value."""
    if texts.tolist().count("") == len(texts):
        column = pa.repeat(
            pa.scalar("", pa.large_string()), len(texts if positions is None else positions)
        )
    else:
        column = pa.array(texts, pa.large_string(), from_pandas=True)
        column = column if positions is None else column.take(positions)
    return pd.arrays.ArrowStringArray(pa.chunked_array([column]), dtype=_TEXT)
