"""Fixtures for every part of the suite."""

import gc
import os
from collections import Counter
from contextlib import contextmanager

import pytest

from tests.support.servers import MissingServerError, Postgres, Redis

# Test processes run side by side, where BLAS threads only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

NO_SERVER = "needs a server: "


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


@contextmanager
def _skipping_without_server():
    try:
        yield
    except MissingServerError as missing:
        if os.environ.get("REQUIRE_TEST_SERVERS"):
            raise
        pytest.skip(f"{NO_SERVER}{missing}")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup():
    with _skipping_without_server():
        return (yield)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    with _skipping_without_server():
        return (yield)


def pytest_terminal_summary(terminalreporter):
    """Say what was skipped for lack of a server, and how to get it."""
    reasons = (report.longrepr[-1] for report in terminalreporter.stats.get("skipped", []))
    cures = Counter(reason.partition(NO_SERVER)[2] for reason in reasons if NO_SERVER in reason)
    for cure, count in cures.items():
        terminalreporter.write_line(f"{count} tests were skipped because {cure}", yellow=True)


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
