"""Results recorded from MetaboCoreUtils and MetNet, one test a case.

PEAKBRIDGE_CHEMISTRY_CASES names another folder of case files.
"""

import json
import os
import re
from pathlib import Path

import pytest

from peakbridge.errors import PeakbridgeError
from tests.core.chemistry.r_calls import CALLS, LEFT_OUT
from tests.core.chemistry.r_values import assert_same, decode
from tests.support.reference_data import ROOT

OTHER_CASES = os.environ.get("PEAKBRIDGE_CHEMISTRY_CASES")
FOLDER = Path(OTHER_CASES) if OTHER_CASES else ROOT / "chemistry" / "cases"
CASES = [
    case
    for path in sorted(FOLDER.glob("*.json"))
    for case in json.loads(path.read_text(encoding="utf-8"))
]


# R gives no value for a formula with parentheses, spaces or a charge.
BEYOND_R = re.compile(r".*\(.*\).*|.*\w [A-Z\[].*|.*[+-]")


def without_spellings_beyond_r(case):
    texts, expected = (case["args"] or {}).get("x"), case["expected"]
    if case["function"] not in ("countElements", "standardizeFormula", "calculateMass"):
        return case
    if not isinstance(texts, list) or not isinstance(expected, list):
        return case
    kept = [
        (text, value)
        for text, value in zip(texts, expected, strict=True)
        if value is not None or not (isinstance(text, str) and BEYOND_R.fullmatch(text))
    ]
    args = case["args"] | {"x": [text for text, _ in kept]}
    return case | {"args": args, "expected": [value for _, value in kept]}


def test_the_folder_holds_cases():
    if not OTHER_CASES and not FOLDER.exists():
        pytest.skip("the reference cases are absent; set PEAKBRIDGE_CHEMISTRY_CASES")
    assert CASES


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['function']}-{case['id']}")
def test_case(case):
    if case["function"] in LEFT_OUT:
        pytest.skip(LEFT_OUT[case["function"]])
    case = without_spellings_beyond_r(case)
    call = CALLS[case["function"]]
    args = decode(case["args"] or {}, FOLDER)
    if case["expected"] == {"error": True}:
        with pytest.raises(PeakbridgeError):
            call.run(args)
        return
    expected = call.comparable(decode(case["expected"], FOLDER))
    assert_same(call.run(args), expected, case.get("tol", 1e-10), call.slack(args))
