"""Shorthand for reading a table that a test spells out."""

import io

import pytest

from peakbridge.errors import TableError
from peakbridge.tables.read import read_table

UNFILTERED = {"duplicate": [0, 0], "max_missing_percent": 100}


def file_of(content):
    return io.BytesIO(content.encode() if isinstance(content, str) else content)


def read(content, companion=None, sample_sheet=None, limits=None, **options):
    return read_table(
        file_of(content),
        options,
        companion=companion and file_of(companion),
        sample_sheet=sample_sheet and file_of(sample_sheet),
        limits=limits,
    )


def refusal(content, **arguments):
    with pytest.raises(TableError) as raised:
        read(content, **arguments)
    return raised.value


def warnings_of(table):
    """All but the one that the RT unit is a guess."""
    return [warning for warning in table.summary.warnings if "is a guess" not in warning]
