"""The generated reference is current and complete."""

import re
from typing import get_args

import pytest

from docs.tools import python_names
from docs.tools.reference import generated_pages
from peakbridge.alignment.results.unmatched import UnmatchedReason
from tests.docs.pages import text_of
from tests.project.public_names import PUBLIC_MODULES


@pytest.fixture(scope="module")
def pages():
    return generated_pages()


def test_no_page_is_stale(pages):
    stale = [path.name for path, text in pages.items() if path.read_text("utf-8") != text]
    assert stale == [], "Run `python -m docs.tools.reference`."


def test_every_parameter_flag_setting_and_column_is_described(pages):
    rows = [row for text in pages.values() for row in re.findall(r"(?m)^\| [`\d].*", text)]
    assert len(rows) > 400
    meanings = {row: row.split("|")[-2].split(" It is also spelt")[0].strip() for row in rows}
    assert [row for row, meaning in meanings.items() if not meaning.endswith((".", "`"))] == []


def test_a_route_explains_its_fields():
    start = text_of("reference/routes.md").split("`POST /v1/harmonizations`\n")[1].split("####")[0]
    assert "- `sample_sheet`: One for all the datasets" in start


def test_no_private_name_is_listed():
    assert re.findall(r"(?m)^\| `_\w+`", text_of("reference/python.md")) == []


def test_every_format_names_its_program(pages):
    assert re.findall(r"(?m)^\|  \|.*", "".join(pages.values())) == []


def test_every_public_module_is_covered():
    assert set(python_names.PUBLIC_MODULES) == set(PUBLIC_MODULES)


def test_every_reason_for_an_unmatched_feature_is_explained():
    explained = re.findall(r"(?m)^- `(\w+)`: ", text_of("reference/columns.md"))
    assert set(explained) == set(get_args(UnmatchedReason))
