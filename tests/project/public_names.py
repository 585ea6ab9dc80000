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
    """Whether the promise stands as it is, or with optional arguments added at its end."""
    opening = promise.removesuffix(")")

    def extends(line):
        added = line.removeprefix(opening).removesuffix(")")
        joined = opening.endswith("(") or added.startswith(", ")
        return joined and all(each.endswith("=") for each in added.strip(", ").split(", "))

    return promise in current or any(extends(line) for line in current if line.startswith(opening))


if __name__ == "__main__":
    earlier = RELEASED.read_text().splitlines() if RELEASED.exists() else []
    RELEASED.write_text("".join(f"{line}\n" for line in sorted({*earlier, *promises()})))
