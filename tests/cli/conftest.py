from collections import namedtuple

import pytest

from peakbridge.simulate import simulate
from peakbridge_service.cli import main

Outcome = namedtuple("Outcome", "status out err")


@pytest.fixture(scope="session")
def tables(tmp_path_factory):
    """Paths of three related tables."""
    simulation = simulate({"tables": 3, "features": 1200, "samples": 4})
    return simulation.write(tmp_path_factory.mktemp("tables"))


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as exit:
            status = exit.code
        return Outcome(status, *capsys.readouterr())

    return run
