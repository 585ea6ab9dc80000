"""The page "My verdict is not good" has exactly the reasons that the code can give."""

import ast
import re
from pathlib import Path

import peakbridge
from tests.docs.pages import text_of


def reason_codes(source):
    """Of every `Reason`, and of every `AlignmentError`, which a study turns into one."""
    tree = ast.parse(source)
    for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
        if getattr(call.func, "id", "") not in ("Reason", "AlignmentError"):
            continue
        (code,) = (one.value for one in call.keywords if one.arg == "code")
        if isinstance(code, ast.Name):
            yield from _codes_in_tables(tree)
        else:
            values = (node.value for node in ast.walk(code) if isinstance(node, ast.Constant))
            yield from (value for value in values if isinstance(value, str))


def _codes_in_tables(tree):
    """A code that is given by a variable comes first in a tuple within a dict."""
    rows = [row for node in ast.walk(tree) if isinstance(node, ast.Dict) for row in node.values]
    firsts = [row.elts[0] for row in rows if isinstance(row, ast.Tuple)]
    assert firsts, "This test cannot find the values of a reason's code."
    return [first.value for first in firsts]


def test_the_page_has_every_reason_and_no_other():
    sources = (path.read_text("utf-8") for path in Path(peakbridge.__file__).parent.rglob("*.py"))
    in_code = {code for source in sources for code in reason_codes(source)}
    rows = re.findall(r"(?m)^\| `(\w+)` \| .+\. \| .+\. \|$", text_of("how-to/verdict.md"))
    assert sorted(rows) == sorted(in_code)
