"""The reference of the public Python names, from their signatures and docstrings."""

import ast
import importlib
import inspect
import itertools
import textwrap
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, Literal, get_args, get_origin

from docs.tools.markdown import code, docstring, heading, table

PUBLIC_MODULES = (
    "peakbridge",
    "peakbridge.analysis",
    "peakbridge.lookup",
    "peakbridge.review",
    "peakbridge.report",
    "peakbridge.export",
    "peakbridge.alignment.classic",
    "peakbridge.chemistry",
    "peakbridge.quality",
    "peakbridge.simulate",
    "peakbridge_service.client",
)
_WIDTH = 88


def module_sections(described_elsewhere: dict[type, str]) -> Iterator[str]:
    """`described_elsewhere` has a link for each model whose fields are on another page."""
    seen = set()
    for module in map(importlib.import_module, PUBLIC_MODULES):
        yield from (heading(2, code(module.__name__)), docstring(module))
        values = {name: getattr(module, name) for name in module.__all__}
        others = []
        for name, value in sorted(values.items(), key=lambda item: item[0][0].isupper()):
            if not (inspect.isfunction(value) or inspect.isclass(value)) or value in seen:
                choices = get_args(value) if get_origin(value) is Literal else ()
                others.append(code(name) + (f" (one of {code(*choices)})" if choices else ""))
                continue
            seen.add(value)
            yield heading(3, code(name))
            if inspect.isfunction(value):
                yield from _function(name, value)
            elif value in described_elsewhere:
                yield f"Its fields are listed under {described_elsewhere[value]}."
            else:
                yield from _class(name, value)
        if others:
            yield f"{code(module.__name__)} also has {', '.join(others)}."


def attribute_docstrings(owner: type) -> dict[str, str]:
    """Python drops the string under an attribute, so it is read from the source."""
    (definition,) = ast.parse(textwrap.dedent(inspect.getsource(owner))).body
    assert isinstance(definition, ast.ClassDef)
    found = {}
    for pair in itertools.pairwise(definition.body):
        match pair:
            case (
                ast.AnnAssign(target=ast.Name(id=name)) | ast.Assign(targets=[ast.Name(id=name)]),
                ast.Expr(value=ast.Constant(value=str(text))),
            ):
                found[name] = inspect.cleandoc(text)
    return found


def _class(name: str, owner: type) -> Iterator[str]:
    """Members without a docstring are the class's own business."""
    if "__enter__" in vars(owner):  # Users make these themselves, and are given all others.
        yield _signature(name, owner)
    yield docstring(owner)
    members = {key: one for key, one in vars(owner).items() if key[0] != "_" and one.__doc__}
    attributes = {key: text for key, text in attribute_docstrings(owner).items() if key[0] != "_"}
    attributes |= {
        key: docstring(one)
        for key, one in members.items()
        if isinstance(one, property | cached_property)
    }
    if attributes:
        yield table(("Attribute", "Meaning"), ((code(key), attributes[key]) for key in attributes))
    for key, one in members.items():
        if inspect.isfunction(one):
            yield from _function(f"{name}.{key}", one)


def _function(name: str, function: Callable[..., Any]) -> list[str]:
    return [_signature(name, function), docstring(function)]


def _signature(name: str, function: Callable[..., Any]) -> str:
    """Without the types, whose aliases expand beyond reading."""
    arguments = [
        one.replace(annotation=one.empty)
        for one in inspect.signature(function).parameters.values()
        if one.name != "self"
    ]
    call = f"{name}{inspect.Signature(arguments)}"
    return f"```python\n{textwrap.fill(call, _WIDTH, subsequent_indent='    ')}\n```"
