"""What the contract needs in order to give a sound client when one is generated from it."""

import json
from collections.abc import Iterator
from typing import Any

from peakbridge_service.api.replies.downloads import BYTES

Schema = dict[str, Any]

_JSON = "application/json"


def fit_for_generators(contract: Schema) -> Schema:
    schemas = contract["components"]["schemas"]
    for operations in contract["paths"].values():
        for operation in operations.values():
            for schema in _reached(operation.get("requestBody"), schemas):
                _describe_defaults(schema)
            if (success := operation["responses"].get("200")) and "content" in success:
                success["content"] = _as_file(success["content"])
    return contract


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
