"""What the service may import of the library, and what an import loads."""

import ast
import importlib
import subprocess
import sys
from pathlib import Path

import pytest

import peakbridge_service
from peakbridge import internal


def imported_names(path, module):
    return {
        alias.name
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith(module)
        for alias in node.names
    }


def printed_by(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    return done.stdout.split()


def test_the_internal_names_are_those_that_the_service_uses():
    service = Path(peakbridge_service.__file__).parent
    used = set().union(*(imported_names(p, "peakbridge.internal") for p in service.rglob("*.py")))
    assert imported_names(Path(internal.__file__), "peakbridge.") == used
    assert all(hasattr(internal, name) for name in used)


def test_the_package_brings_its_public_parts_but_no_heavy_library():
    loaded = set(printed_by("import sys, peakbridge; print(*sys.modules)"))
    parts = ("alignment.classic", "analysis", "chemistry", "export", "lookup", "report", "simulate")
    assert {f"peakbridge.{part}" for part in parts} <= loaded
    assert not {"anndata", "matplotlib", "pygam", "pyteomics", "statsmodels"} & loaded


@pytest.mark.parametrize("package", ["", ".analysis", ".chemistry", ".quality", ".review"])
def test_no_public_name_is_hidden_by_a_module_of_that_name(package):
    module = importlib.import_module(f"peakbridge{package}")
    files = {path.stem for path in Path(module.__file__).parent.iterdir()}
    assert not files & set(module.__all__)
    assert set(module.__all__) <= set(dir(module))
