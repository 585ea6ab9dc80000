"""Fixtures for every part of the suite."""

import gc
import os

import pytest

from peakbridge_service.worker.children import forking
from tests.support.servers import Postgres, Redis

# Test processes run side by side, where BLAS threads only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A server's child imports the main script, which here would import pytest anew.
forking.PRELOADED.append("pytest")


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """What is imported stays to the end, so the garbage collector need never search it."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep the tests that share a server, or else a file, in one process, to set that up once."""
    for item in items:
        item.add_marker(pytest.mark.xdist_group(_shared_server(item) or item.path.stem))
    # The library's many short files go last, where they even out the processes' loads.
    items.sort(key=lambda item: item.nodeid.startswith("tests/core/"))


def _shared_server(item):
    if "deployment" in item.fixturenames:
        return item.callspec.params["deployment"]
    return next((name for name in ("production", "embedded") if name in item.fixturenames), None)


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
