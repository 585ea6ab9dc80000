"""The lock files are in step with pyproject.toml. When one of these fails, run `make lock`."""

import re
import tomllib
from importlib.metadata import metadata

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name


def locked(path):
    """Each pin of a lock file, with the hashes and comments under it."""
    entries = re.findall(r"^(\S.*?) \\\n((?: .*\n)+)", path.read_text(), re.MULTILINE)
    return {Requirement(pin): details for pin, details in entries}


@pytest.mark.parametrize(
    ("lock", "extras"), [("requirements.txt", []), ("requirements-dev.txt", ["dev"])]
)
def test_the_lock_pins_just_the_declared_dependencies(checkout, lock, extras):
    project = tomllib.loads((checkout / "pyproject.toml").read_text())["project"]
    optional = [line for extra in extras for line in project["optional-dependencies"][extra]]
    declared = map(Requirement, project["dependencies"] + optional)
    allowed = {canonicalize_name(wanted.name): wanted.specifier for wanted in declared}
    direct = [pin for pin, details in locked(checkout / lock).items() if "pyproject" in details]

    assert {pin.name for pin in direct} == set(allowed)
    for pin in direct:
        (exact,) = pin.specifier
        assert exact.version in allowed[pin.name], pin


@pytest.mark.parametrize("lock", ["requirements.txt", "requirements-dev.txt"])
def test_the_lock_has_hashes_and_no_address(checkout, lock):
    text = (checkout / lock).read_text()
    entries = locked(checkout / lock)
    assert "://" not in text
    assert len(entries) == len(re.findall(r"^\S", text, re.MULTILINE))
    assert all("--hash=sha256:" in details for details in entries.values())


def test_the_tests_run_on_the_versions_that_are_deployed(checkout):
    deployed, tested = (locked(checkout / f"requirements{kind}.txt") for kind in ("", "-dev"))
    assert {(pin.name, pin.specifier) for pin in deployed} <= {
        (pin.name, pin.specifier) for pin in tested
    }


def test_the_package_claims_no_python_that_a_dependency_refuses(checkout):
    project = tomllib.loads((checkout / "pyproject.toml").read_text())["project"]
    claimed = list(SpecifierSet(project["requires-python"]).filter(f"3.{n}" for n in range(30)))
    assert claimed == re.findall(r"Python :: (3\.\d+)", str(project["classifiers"]))
    for name in (Requirement(line).name for line in project["dependencies"]):
        allowed = SpecifierSet(metadata(name).get("Requires-Python", ""))
        assert [one for one in claimed if f"{one}.9" not in allowed] == [], name
