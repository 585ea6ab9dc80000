"""The README's examples work as pasted."""

import re

import pandas as pd
import pytest

from peakbridge_service.example import example_study, write_example
from tests.docs.pages import paste

README = "../README.md"


@pytest.fixture
def clone(tmp_path):
    """A folder in which the demo has left its tables."""
    write_example(example_study(), tmp_path / "peakbridge-demo")
    return tmp_path


def test_the_commands(clone):
    paste(README, "bash", clone)
    assert len(pd.read_csv(clone / "aligned/matches.csv")) > 2000
    assert len(pd.read_csv(clone / "study/abundances.csv")) > 2000


def test_the_library_example(clone):
    assert paste(README, "python", clone).startswith("good\n")


@pytest.mark.parametrize("name", ["README.md", "examples/README.md"])
def test_links_lead_somewhere(checkout, name):
    """`make docs` checks those of the manual."""
    page = checkout / name
    for target, anchor in re.findall(r"\]\(([^:)#]+)#?([\w-]*)\)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target
        if anchor:
            text = (page.parent / target).read_text("utf-8").lower().replace(" ", "-")
            assert f"#-{anchor}\n" in text, anchor
