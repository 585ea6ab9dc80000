"""The roles of samples. Their words are in `tables/sample_sheets/role_words.py`."""

from peakbridge.tables.sample_sheets.role_words import Role

__all__ = ["Role"]
