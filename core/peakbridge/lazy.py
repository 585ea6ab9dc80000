"""Modules that import a name only when it is first used, so that a command starts quickly."""

import ast
import inspect
import sys
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec


def import_on_demand(name: str) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """The `__getattr__` and `__dir__` of a module whose imports stand under `if TYPE_CHECKING:`.

    Those imports are the only list of its names, so mypy and the import rules see what runs.
    """
    module = sys.modules[name]
    homes = {
        alias.name: node.module
        for node in ast.walk(ast.parse(inspect.getsource(module)))
        if isinstance(node, ast.ImportFrom) and node.module
        for alias in node.names
    }

    def load(wanted: str) -> object:
        if wanted in homes:
            value = getattr(import_module(homes[wanted]), wanted)
            setattr(module, wanted, value)
            return value
        # `import peakbridge` is enough to reach `peakbridge.chemistry`.
        if "__path__" in vars(module) and wanted.isidentifier() and find_spec(f"{name}.{wanted}"):
            return import_module(f"{name}.{wanted}")
        raise AttributeError(f"module {name!r} has no attribute {wanted!r}")

    return load, lambda: sorted({*vars(module), *homes})
