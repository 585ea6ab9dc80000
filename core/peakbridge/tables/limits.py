"""How large a table may be."""

from pydantic import PositiveFloat, PositiveInt

from peakbridge.errors import LimitError
from peakbridge.parameters import Parameters


class TableLimits(Parameters):
    """Past any of these, reading stops with a `LimitError`, whose code is `limit_exceeded`.

    Some limits are fixed: a line of text or an XML tag may have 32 MiB, a column name 1,000
    characters, and a text file 20 lines for each of `max_features`.
    """

    max_features: PositiveInt = 500_000
    """The most feature rows. In a data frame or Parquet file of long form, every row counts."""
    max_samples: PositiveInt = 10_000
    """The most samples."""
    max_columns: PositiveInt = 250_000
    """The most columns of any kind. Some exports have twenty for each sample."""
    max_cells: PositiveInt = 250_000_000
    """The most features times possible samples. Each cell takes eight bytes of memory."""
    max_file_bytes: PositiveInt = 2**30
    """The largest file. On a server, this bounds all files of an upload together."""
    max_unpacked_bytes: PositiveInt = 4 * 2**30
    """The largest size of a compressed file, a workbook or a Parquet file once it is unpacked."""
    max_workbook_cells: PositiveInt = 20_000_000
    """The most cells from A1 to a sheet's last value. A sheet cannot be streamed, so its cells cost
    far more memory than a text file's."""
    max_pattern_seconds: PositiveFloat = 1.0
    """The most CPU time for all the column patterns of one table."""

    def check(self, limit: str, found: int, what: str) -> None:
        """Refuse when `found` is past the limit of this name."""
        allowed = getattr(self, limit)
        if found > allowed:
            raise LimitError(
                f"The table has more than {allowed:,} {what}. "
                f"Split or filter it, or raise the limit `{limit}`."
            )
