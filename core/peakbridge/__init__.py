"""Align untargeted LC-MS feature tables."""

from peakbridge.version import __version__

__all__ = ["__version__"]
