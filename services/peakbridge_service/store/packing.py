"""Data frames as compressed Parquet, for a column of bytes."""

from collections.abc import Iterator

import pandas as pd

from peakbridge.internal import pack_frame, unpack_frame, unpack_table

__all__ = ["pack_frame", "pack_in_pieces", "unpack_frame", "unpack_table"]


def pack_in_pieces(frame: pd.DataFrame, height: int) -> Iterator[bytes]:
    """At least one piece, so that the columns of an empty frame are kept."""
    for start in range(0, max(1, len(frame)), height):
        yield pack_frame(frame.iloc[start : start + height])
