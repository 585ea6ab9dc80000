"""Turning what callers pass into arrays and frames, or into a clear refusal."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from peakbridge.arrays import Floats
from peakbridge.errors import ParameterError

Table = pd.DataFrame | Mapping[str, Any]
"""A data frame, or a mapping from column names to columns."""
TextList = str | Iterable[str | None]
"""Several texts, of which some may be missing. A lone text counts as a list of one."""


def as_numbers(values: ArrayLike, name: str) -> Floats:
    """An array of at least one dimension, in which None becomes NaN."""
    try:
        if isinstance(values, pd.Series | pd.DataFrame):
            return values.to_numpy(dtype=np.float64, na_value=np.nan)
        return np.atleast_1d(np.asarray(values, dtype=np.float64))
    except (TypeError, ValueError):
        raise ParameterError(f"`{name}` must hold only numbers, in rows of one length.") from None


def as_vector(values: ArrayLike, name: str) -> Floats:
    numbers = as_numbers(values, name)
    if numbers.ndim != 1:
        raise ParameterError(f"Give `{name}` as a flat list of numbers.")
    return numbers


def as_matrix(values: ArrayLike, name: str) -> Floats:
    numbers = as_numbers(values, name)
    if numbers.ndim != 2:
        raise ParameterError(f"Give `{name}` as a list of rows, each a list of numbers.")
    return numbers


def as_texts(texts: TextList) -> list[str | None]:
    if isinstance(texts, str):
        return [texts]
    return [text if isinstance(text, str) else None for text in texts]


def as_frame(table: Table, name: str, required: Iterable[str] = ()) -> pd.DataFrame:
    try:
        frame = table if isinstance(table, pd.DataFrame) else pd.DataFrame(dict(table))
    except (TypeError, ValueError):
        raise ParameterError(f"Give `{name}` as named columns of one length.") from None
    absent = [column for column in required if column not in frame.columns]
    if absent:
        raise ParameterError(f"`{name}` lacks the column {absent[0]!r}; add it.")
    return frame
