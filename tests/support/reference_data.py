"""Public reference data, which lives outside the repository."""

import os
from pathlib import Path

import pytest

ROOT = Path(os.environ.get("PEAKBRIDGE_REFERENCE_DATA", Path(__file__).parents[3] / "shared"))


def reference_path(relative):
    """The path of a reference file or folder; skips the test when it is absent."""
    path = ROOT / relative
    if not path.exists():
        pytest.skip(f"reference data {relative} is absent; set PEAKBRIDGE_REFERENCE_DATA")
    return path
