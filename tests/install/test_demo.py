"""The demo. `make check-install` sets INSTALLED_PYTHON to that of a clean installation."""

import os
import re
import subprocess
import sys


def test_the_demo_is_accurate_and_ignores_the_users_settings(tmp_path):
    python = os.environ.get("INSTALLED_PYTHON", sys.executable)
    done = subprocess.run(
        [python, "-m", "peakbridge_service", "demo"],
        cwd=tmp_path,
        env=os.environ | {"PEAKBRIDGE_DATABASE_URL": "no"},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert re.search("Verdict +good", done.stdout)
    counts = re.search(r"(\d+) of the (\d+) kept features are", done.stdout.replace(",", ""))
    assert int(counts[1]) > 0.95 * int(counts[2]) > 2000
    assert not (tmp_path / "peakbridge-data").exists()
