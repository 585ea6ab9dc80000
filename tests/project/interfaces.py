"""The HTTP contract, the flags and the settings, one promise a line.

Run as a module, it adds to the released list.
"""

import argparse
import json
from pathlib import Path

from peakbridge_service.api.contract import contract_text
from peakbridge_service.cli.arguments import build_parser
from peakbridge_service.cli.status import Status
from peakbridge_service.settings import Settings

RELEASED = Path(__file__).with_name("released_interfaces.txt")


def promises():
    return {
        *http_promises(json.loads(contract_text())),
        *command_promises(build_parser()),
        *(f"peakbridge exits {status.value} for {status.name}" for status in Status),
        *_setting_names(Settings, "PEAKBRIDGE_"),
    }


def http_promises(contract):
    """Each line survives an addition that is optional, and no change that breaks a client."""
    for path, operations in contract["paths"].items():
        for method, operation in operations.items():
            yield from _operation(f"{method.upper()} {path}", operation)
    for name, schema in contract["components"]["schemas"].items():
        if schema.get("additionalProperties") is False or name.startswith("Body_"):
            yield f"{name} requires {sorted(schema.get('required', []))}"
        yield from _values(name, schema)
        for field, values in schema.get("properties", {}).items():
            yield from _values(f"{name}.{field}", values)


def command_promises(parser):
    required = []
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from command_promises(command)
        elif not isinstance(action, argparse._HelpAction):
            names = action.option_strings or [action.metavar]
            yield from (f"{parser.prog} {name}" for name in names)
            required += names * (action.required and action.nargs != "*")
    yield f"{parser.prog} requires {required}"


def _operation(route, operation):
    parameters = operation.get("parameters", [])
    required = sorted(one["name"] for one in parameters if one["required"])
    yield f"{route} is {operation['operationId']} and requires {required}"
    for one in parameters:
        if one["in"] != "path":
            yield from _values(f"{route} {one['in']} {one['name']}", one["schema"])
    bodies = {f"-> {code}": one for code, one in operation["responses"].items() if code[0] == "2"}
    for role, body in {"takes": operation.get("requestBody", {}), **bodies}.items():
        for media_type, content in body.get("content", {}).items():
            yield from _values(f"{route} {role} {media_type}", content.get("schema", {}))


def _values(place, schema):
    return (f"{place}: {kind}" for kind in _kinds(schema))


def _kinds(schema):
    if "$ref" in schema:
        yield schema["$ref"].rpartition("/")[2]
    elif alternatives := schema.get("anyOf") or schema.get("oneOf"):
        for alternative in alternatives:
            yield from _kinds(alternative)
    elif "enum" in schema or "const" in schema:
        yield from map(json.dumps, schema.get("enum", [schema.get("const")]))
    elif "items" in schema:
        yield from (f"[{kind}]" for kind in _kinds(schema["items"]))
    else:
        yield schema.get("type", "any")


def _setting_names(model, prefix):
    for name, field in model.model_fields.items():
        if hasattr(field.annotation, "model_fields"):
            yield from _setting_names(field.annotation, f"{prefix}{name.upper()}__")
        else:
            yield prefix + name.upper()


if __name__ == "__main__":
    earlier = RELEASED.read_text().splitlines() if RELEASED.exists() else []
    RELEASED.write_text("".join(f"{line}\n" for line in sorted({*earlier, *promises()})))
