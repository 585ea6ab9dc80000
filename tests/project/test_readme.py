"""The README's examples work as pasted."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from peakbridge_service.example import example_study, write_example
from tests.service.deployment import Deployment

PASTED_URL = "http://127.0.0.1:8000"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("server")) as deployment:
        deployment.start_server()
        yield deployment


@pytest.fixture
def paste(checkout, tmp_path, server):
    """Runs the first block under a heading, where the demo has left its tables."""
    write_example(example_study(), tmp_path / "peakbridge-demo")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    interpreters = {"bash": ["bash", "-euo", "pipefail"], "python": [sys.executable]}

    def paste(heading, page="README.md"):
        section = (checkout / page).read_text().split(f"## {heading}\n")[1]
        language, code = re.search(r"```(\w+)\n(.*?)```", section, re.DOTALL).groups()
        done = subprocess.run(
            [*interpreters[language], "-c", code.replace(PASTED_URL, server.url)],
            cwd=tmp_path,
            env=os.environ | {"PATH": path, "no_proxy": "*", "PEAKBRIDGE_API_KEY": ""},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return paste


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_curl_and_the_command_line_give_the_same_matches(paste, tmp_path):
    assert '"status":"succeeded"' in paste("Over HTTP")
    paste("On the command line")
    served, local = (pd.read_csv(tmp_path / at) for at in ("matches.csv", "aligned/matches.csv"))
    assert len(served) > 2000
    pd.testing.assert_frame_equal(served, local)


def test_the_library_example(paste):
    assert paste("In Python").startswith("good\n")


def test_the_client_example(paste, tmp_path):
    assert "done 1.0" in paste("The Python client", "docs/integration.md")
    assert len(pd.read_excel(tmp_path / "table.xlsx", engine="calamine")) > 1500


def test_links_between_pages_lead_somewhere(checkout):
    for page in (checkout / "README.md", *(checkout / "docs").glob("*.md")):
        for target in re.findall(r"\]\(([^:)#]+)[)#]", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
