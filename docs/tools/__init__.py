"""The programs that write the manual's generated parts."""

from pathlib import Path

DOCS = Path(__file__).parents[1]
