"""How large a table may be."""

from pydantic import PositiveFloat, PositiveInt

from peakbridge.errors import LimitError
from peakbridge.parameters import Parameters


class TableLimits(Parameters):
    """Past any of these, reading stops with a `LimitError`."""

    max_features: PositiveInt = 500_000
    max_samples: PositiveInt = 10_000
    max_columns: PositiveInt = 250_000
    """Some exports have twenty columns per sample."""
    max_cells: PositiveInt = 250_000_000
    """Features times samples; each takes eight bytes."""
    max_file_bytes: PositiveInt = 2**30
    max_unpacked_bytes: PositiveInt = 4 * 2**30
    """Of a compressed file, a workbook or a Parquet file."""
    max_workbook_cells: PositiveInt = 20_000_000
    """A sheet cannot be streamed, so its cells cost far more memory than a text file's."""
    max_pattern_seconds: PositiveFloat = 1.0
    """For all the regular expressions of one table together."""

    def check(self, limit: str, found: int, what: str) -> None:
        """Refuse when `found` is past the limit of this name."""
        allowed = getattr(self, limit)
        if found > allowed:
            raise LimitError(
                f"The table has more than {allowed:,} {what}. "
                f"Split or filter it, or raise the limit `{limit}`."
            )
