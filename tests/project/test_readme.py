"""The README's examples work as pasted."""

import re

import pandas as pd
import pytest

from tests.docs.pages import paste, write_narrow_example

README = "../README.md"


@pytest.fixture
def clone(tmp_path):
    """A folder in which the demo has left its tables."""
    write_narrow_example(tmp_path / "peakbridge-demo")
    return tmp_path


def test_the_commands(clone):
    paste(README, "bash", clone)
    assert len(pd.read_csv(clone / "aligned/matches.csv")) > 300
    assert len(pd.read_csv(clone / "study/abundances.csv")) > 300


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
