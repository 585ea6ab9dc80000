"""What the contract needs in order to give a sound client when one is generated from it."""

import json
from collections.abc import Iterator
from copy import deepcopy
from typing import Any

from peakbridge_service.api.replies.downloads import BYTES

Schema = dict[str, Any]

_JSON = "application/json"
_DRY_RUN = "DatasetReading"
_IDENTITY = ("id", "created_at")


def fit_for_generators(contract: Schema) -> Schema:
    schemas = contract["components"]["schemas"]
    _set_dry_runs_apart(contract)
    for name, schema in schemas.items():
        if name != _DRY_RUN:
            _require_identity(schema)
    for operations in contract["paths"].values():
        for operation in operations.values():
            for schema in _reached(operation.get("requestBody"), schemas):
                _describe_defaults(schema)
            if (success := operation["responses"].get("200")) and "content" in success:
                success["content"] = _as_file(success["content"])
    return contract


def _set_dry_runs_apart(contract: Schema) -> None:
    """Give the answer to a dry run a schema of its own, since it alone has no id."""
    schemas = contract["components"]["schemas"]
    schemas[_DRY_RUN] = deepcopy(schemas["DatasetDocument"]) | {
        "title": _DRY_RUN,
        "description": "How a dry run read a table. Nothing is stored, so it has no id or time.",
    }
    schemas["DatasetDocument"]["description"] = "A stored dataset, and how it was read."
    for operations in contract["paths"].values():
        for operation in operations.values():
            if any(one["name"] == "dry_run" for one in operation.get("parameters", [])):
                answer = operation["responses"].get("200", {}).get("content", {}).get(_JSON, {})
                if answer.get("schema") == {"$ref": "#/components/schemas/DatasetDocument"}:
                    answer["schema"] = {"$ref": f"#/components/schemas/{_DRY_RUN}"}


def _require_identity(schema: Schema) -> None:
    """Promise the id and time of what is stored. Only a run without a server omits them."""
    fields = schema.get("properties", {})
    if all(name in fields for name in _IDENTITY):
        schema["required"] = list(dict.fromkeys([*_IDENTITY, *schema.get("required", [])]))
        for name in _IDENTITY:
            fields[name].pop("default", None)
            for kind in fields[name].pop("anyOf", []):
                if kind != {"type": "null"}:
                    fields[name] |= kind


def _reached(part: Any, schemas: Schema) -> Iterator[Schema]:
    """The named schemas that a part of the contract refers to, at any depth."""
    pending, seen = [part], set[str]()
    while pending:
        if isinstance(part := pending.pop(), list):
            pending += part
        elif isinstance(part, dict):
            pending += part.values()
            if (name := str(part.get("$ref")).rpartition("/")[2]) in schemas.keys() - seen:
                seen.add(name)
                pending.append(schemas[name])
                yield schemas[name]


def _describe_defaults(schema: Schema) -> None:
    """Move the defaults into the descriptions, but for a constant that names the kind of object.

    A generated client sends every default as if its user had set it. That would undo the settings
    of `based_on`, and the defaults that depend on the data.
    """
    for field in schema.get("properties", {}).values():
        if "default" in field and "const" not in field:
            default = field.pop("default")
            if default not in (None, "", {}, []):
                said = f"Default: `{json.dumps(default)}`."
                field["description"] = f"{field.get('description', '')} {said}".strip()


def _as_file(content: Schema) -> Schema:
    """Generators take the first media type that they know, and need a schema to return a body."""
    if _JSON in content or all(one.get("schema") for one in content.values()):
        return content
    others = {name: one for name, one in content.items() if name != BYTES}
    return {BYTES: {"schema": {"type": "string", "format": "binary"}}, **others}
