"""The tables of a harmonization, for code that needs only their names."""

from typing import Literal

TableName = Literal["abundances", "features", "samples", "changes", "library_entries"]
