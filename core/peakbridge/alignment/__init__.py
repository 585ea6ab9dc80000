"""Matching the features of two or more tables. `run.py` is the way in."""

from typing import TYPE_CHECKING

from peakbridge.lazy import import_on_demand

if not TYPE_CHECKING:  # `import peakbridge` is enough to reach `peakbridge.alignment.classic`.
    __getattr__, __dir__ = import_on_demand(__name__)
