"""The command in a process of its own."""

import json
import os
import subprocess
import sys

import pytest

from tests.support.batches import write_study

SCRIPT = """
import atexit, json, sys
from threadpoolctl import threadpool_info
from peakbridge_service.cli import main

atexit.register(lambda: print(json.dumps({"modules": [*sys.modules], "pools": threadpool_info()})))
sys.exit(main())
"""
NOT_FOR_ALIGNING = (
    *("anndata", "fastapi", "httpx", "pydantic_settings", "pygam", "matplotlib.pyplot"),
    *("sqlalchemy", "statsmodels", "xlsxwriter"),
)


def run_alone(*arguments):
    """What the process had loaded at its end. The user asks for more threads than one."""
    done = subprocess.run(
        [sys.executable, "-W", "error", "-c", SCRIPT, *arguments],
        env=os.environ
        | {"OPENBLAS_NUM_THREADS": "2", "OMP_NUM_THREADS": "2", "PYTHONUNBUFFERED": ""},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout.splitlines()[-1])


def contents(folder):
    files = {path.name: path.read_bytes() for path in folder.iterdir()}
    return files | {"result.json": json.loads(files["result.json"]) | {"timings": None}}


@pytest.fixture(scope="module")
def aligned(tables, tmp_path_factory):
    out = tmp_path_factory.mktemp("alone")
    return out, run_alone("align", *tables[:2], "--out", out)


def test_aligning_loads_only_what_it_needs(aligned):
    loaded = set(aligned[1]["modules"])
    assert "peakbridge.report" in loaded
    assert [name for name in NOT_FOR_ALIGNING if name in loaded] == []


def test_an_alignment_has_the_same_bytes_as_from_a_long_lived_process(
    aligned, tables, cli, tmp_path
):
    assert cli("align", *tables[:2], "--out", "here").status == 0
    assert contents(aligned[0]) == contents(tmp_path / "here")


def test_so_has_a_harmonization_for_which_every_blas_has_one_thread(cli, tmp_path):
    paths, sheet = write_study(tmp_path)
    arguments = ("harmonize", *paths, "--sample-sheet", sheet, "--out")
    pools = run_alone(*arguments, tmp_path / "alone")["pools"]
    assert {pool["num_threads"] for pool in pools if pool["user_api"] == "blas"} == {1}
    assert cli(*arguments, "here").status == 0
    assert contents(tmp_path / "alone") == contents(tmp_path / "here")


def test_a_refusal_keeps_its_status_and_its_message(tmp_path):
    command = [sys.executable, "-m", "peakbridge_service", "inspect", tmp_path / "absent.csv"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert "absent.csv" in done.stderr


def test_help_loads_no_library():
    code = SCRIPT.replace("sys.exit(main())", "main(['--help'])")
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    loaded = json.loads(done.stdout.splitlines()[-1])["modules"]
    assert not {"peakbridge", "numpy", "pydantic"} & set(loaded)
