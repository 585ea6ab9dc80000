"""The reference of routes and result columns, from the OpenAPI contract."""

import json
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import Any

from docs.tools import DOCS
from docs.tools.markdown import code, heading, table

Schema = dict[str, Any]

_DESCRIBED_ONCE = ("cursor", "limit", "wait")


@cache
def contract() -> Schema:
    """The committed one, which a test holds to the application."""
    loaded: Schema = json.loads((DOCS.parent / "openapi/openapi.json").read_text("utf-8"))
    return loaded


def route_sections() -> Iterator[str]:
    by_tag = defaultdict[str, list[str]](list)
    for path, operations in contract()["paths"].items():
        for method, operation in operations.items():
            if not path.endswith("/download"):
                by_tag[operation["tags"][0]] += _route(f"{method.upper()} {path}", operation)
    for tag, routes in by_tag.items():
        yield from (heading(2, tag.capitalize()), *routes)


def columns(name: str) -> list[str]:
    """What a result table is, and its columns."""
    schema = contract()["components"]["schemas"][name]
    by_meaning = defaultdict(list)
    for column, field in schema["properties"].items():
        by_meaning[field.get("description", "")].append(column)
    rows = ((code(*names), meaning) for meaning, names in by_meaning.items())
    return [schema["description"], table(("Column", "Meaning"), rows)]


def _route(title: str, operation: Schema) -> Iterator[str]:
    yield from (heading(4, code(title)), operation["description"])
    bodies = operation.get("requestBody", {}).get("content", {}).values()
    body = {
        name: field
        for one in bodies
        for name, field in _resolved(one["schema"]).get("properties", {}).items()
    }
    query = {
        one["name"]: one["schema"]
        for one in operation.get("parameters", ())
        if one["in"] == "query" and one["name"] not in _DESCRIBED_ONCE
    }
    for place, fields in (("body", body), ("query", query)):
        if fields:
            yield from (f"The {place} takes:", "\n".join(map(_field, fields, fields.values())))


def _field(name: str, schema: Schema) -> str:
    meaning = " ".join(schema.get("description", "").split())
    return f"- {code(name)}{_choices(schema)}" + (f": {meaning}" if meaning else "")


def _choices(schema: Schema) -> str:
    options = (one.get("items", one) for one in schema.get("anyOf", [schema]))
    choices = [choice for one in options for choice in one.get("enum", ())]
    return f" ({', '.join(choices)})" if choices else ""


def _resolved(schema: Schema) -> Schema:
    name = schema.get("$ref", "").rpartition("/")[2]
    resolved: Schema = contract()["components"]["schemas"].get(name, schema)
    return resolved
