"""A console that is not UTF-8, as on Windows."""

import io
import json
import os
import subprocess
import sys

import pytest

from peakbridge_service.cli import main


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text(
        "mz,rt,\u03b2 1,L\u00e4ufer \U0001f9ea\n100.1,1.5,20,5\n200.2,2.5,30,6\n", "utf-8"
    )
    return path


def test_letters_that_the_console_lacks_are_escaped(table):
    done = subprocess.run(
        [sys.executable, "-m", "peakbridge_service", "inspect", table],
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr
    assert "'\\u03b2 1', 'L\u00e4ufer" in done.stdout.decode("cp1252")


def test_json_stays_json_with_every_letter(table, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr(sys, "stdout", console)
    assert main(["inspect", str(table), "--json"]) == 0
    samples = json.loads(console.buffer.getvalue())["columns"]["samples"]
    assert samples == ["\u03b2 1", "L\u00e4ufer \U0001f9ea"]
