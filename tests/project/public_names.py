"""The public Python surface, one promise a line. Run as a module, it adds to the released list."""

import importlib
import inspect
from pathlib import Path

from pydantic import BaseModel

RELEASED = Path(__file__).with_name("released_names.txt")
PUBLIC_MODULES = (
    "peakbridge",
    "peakbridge.alignment.classic",
    "peakbridge.analysis",
    "peakbridge.chemistry",
    "peakbridge.export",
    "peakbridge.lookup",
    "peakbridge.quality",
    "peakbridge.report",
    "peakbridge.review",
    "peakbridge.simulate",
    "peakbridge_service.client",
)
CONSTRUCTED_BY_USERS = ("Client",)


def promises():
    found = set()
    for module in map(importlib.import_module, PUBLIC_MODULES):
        for name in module.__all__:
            found |= {
                f"{module.__name__}.{line}" for line in _describe(name, getattr(module, name))
            }
    return found


def _describe(name, value):
    yield name
    if inspect.isfunction(value):
        yield _call(name, value)
    elif inspect.isclass(value) and issubclass(value, BaseModel):
        yield from (f"{name}.{field}" for field in value.model_fields)
    elif name in CONSTRUCTED_BY_USERS:
        for method, function in inspect.getmembers(value, inspect.isfunction):
            if method == "__init__" or not method.startswith("_"):
                yield _call(f"{name}.{method}", function)


def _call(name, function):
    """The arguments in order; `=` marks one with a default, and `*` one that needs its name."""
    arguments = (
        "*" * (each.kind == each.KEYWORD_ONLY) + each.name + "=" * (each.default is not each.empty)
        for each in inspect.signature(function).parameters.values()
    )
    return f"{name}({', '.join(arguments)})"


def still_holds(promise, current):
    """Whether every call that the promise allows is still allowed.

    An argument may gain a default, and optional ones may be added at the end or by name alone.
    """
    name, opening, promised = promise.removesuffix(")").partition("(")

    def allows(line):
        old = list(filter(None, promised.split(", ")))
        new = list(filter(None, line.removesuffix(")").partition("(")[2].split(", ")))
        new = [one.removesuffix("=") if one.removesuffix("=") in old else one for one in new]
        placed, now_placed = ([one for one in each if one[0] != "*"] for each in (old, new))
        return (
            now_placed[: len(placed)] == placed
            and set(old) <= set(new)
            and all(one.endswith("=") for one in set(new) - set(old))
        )

    calls = (line for line in current if opening and line.startswith(f"{name}("))
    return promise in current or any(map(allows, calls))


if __name__ == "__main__":
    earlier = RELEASED.read_text().splitlines() if RELEASED.exists() else []
    RELEASED.write_text("".join(f"{line}\n" for line in sorted({*earlier, *promises()})))
