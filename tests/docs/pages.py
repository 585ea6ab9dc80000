"""Reading the pages of the manual."""

import re
from dataclasses import replace

from docs.tools import DOCS
from docs.tools.tutorial import run_block
from peakbridge_service.example import example_study, write_example

PASTED_URL = "http://127.0.0.1:8000"


def write_narrow_example(folder):
    """The demo's files with one stretch of m/z, which is enough to run an example."""
    study = example_study()
    tables = tuple(table[table["mz"].between(380, 480)] for table in study.tables)
    write_example(replace(study, tables=tables), folder)


def text_of(page):
    return (DOCS / page).read_text("utf-8")


def blocks_in(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text_of(page), re.DOTALL)


def paste(page, language, folder, url=PASTED_URL):
    """Run all of a page's blocks in one language as one script. `sh` marks a block not to run."""
    blocks = blocks_in(page, language)
    assert blocks, f"{page} has no {language} block"
    return run_block(language, "".join(blocks).replace(PASTED_URL, url), folder)
