"""The tutorial's commands run, and print what the page shows."""

import re

import pytest

from docs.tools.tutorial import STEP, rerun_tutorial
from tests.docs.pages import blocks_in, text_of

NUMBER = re.compile(r"(?<![\w.])\d+(?:,\d{3}(?![\d.]))*(?:\.\d+)?")


def words_and_numbers(output):
    numbers = [float(number.replace(",", "")) for number in NUMBER.findall(output)]
    return NUMBER.sub("#", output).split(), numbers


def test_the_output_is_real(tmp_path):
    shown, fresh = (
        [step["output"] for step in STEP.finditer(page)]
        for page in (text_of("tutorial.md"), rerun_tutorial(tmp_path))
    )
    assert len(shown) == len(blocks_in("tutorial.md", "(?:bash|python)")) > 5
    for old, new in zip(shown, fresh, strict=True):
        (old_words, old_numbers), (words, numbers) = map(words_and_numbers, (old, new))
        cure = f"Run `python -m docs.tools.tutorial`. The command now prints:\n{new}"
        assert words == old_words, cure
        # On another processor, a few close calls can go the other way.
        assert numbers == pytest.approx(old_numbers, rel=0.02), cure
