"""The wheel is complete. `make check-install` also resolves its dependencies afresh."""

import os
import re
import subprocess
import sys
import zipfile


def test_the_demo_runs_from_an_unpacked_wheel_and_ignores_the_users_settings(checkout, tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target=wheel", f"-d={tmp_path}"]
    subprocess.run(build, cwd=checkout, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        assert "peakbridge_service/migrations/env.py" in wheel.namelist()
        assert "peakbridge/py.typed" in wheel.namelist()

    done = subprocess.run(
        [sys.executable, "-m", "peakbridge_service", "demo"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site"), "PEAKBRIDGE_DATABASE_URL": "no"},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert re.search("Verdict +good", done.stdout)
    counts = re.search(r"(\d+) of the (\d+) kept features are", done.stdout.replace(",", ""))
    assert int(counts[1]) > 0.95 * int(counts[2]) > 2000
    assert not (tmp_path / "peakbridge-data").exists()
