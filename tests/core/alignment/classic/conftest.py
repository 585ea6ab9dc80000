import pytest

from peakbridge.simulate import simulate
from peakbridge.tables.read import read_table


@pytest.fixture(scope="session")
def simulation():
    return simulate({"seed": 4, "features": 1500, "rt_warp": 0.5, "named": 0.2})


@pytest.fixture(scope="session")
def tables(simulation):
    return [read_table(table) for table in simulation.tables]
