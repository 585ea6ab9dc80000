"""The wheel is complete. `make check-install` installs it, and runs the demo."""

import subprocess
import sys
import zipfile

PLACES = {
    "core/peakbridge": "peakbridge",
    "services/peakbridge_service": "peakbridge_service",
    "migrations": "peakbridge_service/migrations",
}


def test_the_wheel_holds_every_file_of_both_packages_and_the_migrations(checkout, tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target=wheel", f"-d={tmp_path}"]
    subprocess.run(build, cwd=checkout, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        packed = set(wheel.namelist())
    sources = {
        f"{place}/{path.relative_to(checkout / folder).as_posix()}"
        for folder, place in PLACES.items()
        for path in (checkout / folder).rglob("[!.]*.*")
        if path.suffix != ".pyc"
    }
    assert "peakbridge_service/migrations/env.py" in packed
    assert "peakbridge/py.typed" in packed
    assert sources - packed == set()
