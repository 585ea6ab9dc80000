import pytest

from peakbridge import read_table
from peakbridge.simulate import simulate


@pytest.fixture(scope="session")
def run():
    """One simulated batch that drifts, with its truth."""
    settings = {"tables": 1, "features": 1500, "samples": 30, "qc_samples": 9, "blank_samples": 2}
    return simulate({"seed": 3, "injection_drift": 0.5, **settings})


@pytest.fixture(scope="session")
def batch(run):
    return read_table(run.tables[0], sample_sheet=run.sample_sheets[0])
