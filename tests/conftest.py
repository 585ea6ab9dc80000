"""Fixtures for every part of the suite."""

import os

import pytest

from tests.support.servers import Postgres, Redis

# Test processes run side by side, where BLAS threads only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def postgres():
    """One per test process. A test that stops it starts it again."""
    with Postgres() as server:
        yield server


@pytest.fixture(scope="session")
def redis():
    """One per test process. A test that stops it starts it again."""
    with Redis() as server:
        yield server
