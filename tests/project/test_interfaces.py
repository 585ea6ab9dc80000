import copy
import re

import pytest

from tests.project.interfaces import RELEASED, http_promises, promises
from tests.support.contract import CONTRACT

# The answers are the same, but the contract no longer says that what is stored may lack an id.
CORRECTED = re.compile(
    r"\w+(Document|Entry)\.(id|created_at): null"
    r"|POST /v1/datasets\S* -> 200 application/json: DatasetDocument"
)


@pytest.fixture(scope="module")
def current():
    return promises()


def test_every_released_route_field_flag_and_setting_is_still_there(current):
    gone = set(RELEASED.read_text().splitlines()) - current
    assert {line for line in gone if not CORRECTED.fullmatch(line)} == set()


def test_whatever_is_added_is_recorded(current):
    cure = "run: python -m tests.project.interfaces"
    assert current - set(RELEASED.read_text().splitlines()) == set(), cure


def test_a_new_input_may_be_optional_but_not_required():
    contract = copy.deepcopy(CONTRACT)
    released = set(http_promises(contract))
    request = contract["components"]["schemas"]["AlignmentRequest"]
    request["properties"]["priority"] = {"type": "integer"}
    assert released < set(http_promises(contract))
    request["required"] = ["priority"]
    assert released - set(http_promises(contract)) == {"AlignmentRequest requires []"}
