import pytest

from tests.project.public_names import RELEASED, promises, still_holds


def test_every_released_name_and_argument_is_still_there():
    current = promises()
    released = RELEASED.read_text().splitlines()
    assert [promise for promise in released if not still_holds(promise, current)] == []


def test_nothing_becomes_public_by_accident():
    assert promises() - set(RELEASED.read_text().splitlines()) == set()


@pytest.mark.parametrize(
    ("now", "holds"),
    [
        ("f(a, b=)", True),
        ("f(a, b=, *c=)", True),
        ("f(a=, b=)", True),
        ("f(a, c=, b=)", False),
        ("f(a, b=, *c)", False),
        ("f(a, b)", False),
        ("f(b=, a)", False),
        ("g(a, b=)", False),
    ],
)
def test_only_optional_arguments_at_the_end_may_be_added(now, holds):
    assert still_holds("f(a, b=)", {now}) == holds
