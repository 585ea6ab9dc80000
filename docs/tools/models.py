"""The reference of parameters and settings, from their pydantic models."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ByteSize
from pydantic.fields import FieldInfo

from docs.tools.markdown import code, docstring, heading, table
from peakbridge.parameters import Parameters
from peakbridge_service.settings import Settings

Titles = Mapping[type[Parameters], str]
"""The models of one page, each with its heading."""

_KINDS = {"boolean": "true or false", "string": "text", "integer": "whole number", "array": "list"}
_BOUNDS = {"minimum": "from", "exclusiveMinimum": "above", "maximum": "to"}
_NO_REAL_BOUND = 100_000
_MIB = 2**20


def model_sections(titles: Titles, links: Mapping[type, str]) -> Iterator[str]:
    for model, title in titles.items():
        yield from (heading(2, title), docstring(model), _fields(model, links))


def _fields(model: type[Parameters], links: Mapping[type, str]) -> str:
    schemas = model.model_json_schema(by_alias=False)["properties"]
    rows = []
    for name, field in model.model_fields.items():
        others = [one for one, own in model.spellings().items() if own == name != one]
        nested = [links[one] for one in _models_in(field.annotation)]
        values = " or ".join(dict.fromkeys([*_values(schemas[name]), *nested]))
        values = values.replace("list or [", "list of [")
        also = f" It is also spelt {code(*others)}." if others else ""
        rows.append((code(name), values, _default(field), f"{field.description or ''}{also}"))
    return table(("Name", "Takes", "Default", "Meaning"), rows)


def settings_table() -> str:
    prefix = Settings.model_config["env_prefix"]
    text = table(("Variable", "Default", "Meaning"), _settings(Settings, prefix))
    for name in Settings.model_fields:  # A description names other settings as the code does.
        text = text.replace(code(name), code(prefix + name.upper()))
    return text


def _models_in(annotation: Any) -> Iterator[type[Parameters]]:
    """The models that a field may hold."""
    if isinstance(annotation, type) and issubclass(annotation, Parameters):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def _settings(model: type[BaseModel], prefix: str) -> Iterator[tuple[str, str, str]]:
    for name, field in model.model_fields.items():
        variable = prefix + name.upper()
        if isinstance(field.default, BaseModel):
            yield from _settings(type(field.default), f"{variable}__")
        else:
            yield code(variable), _default(field).replace('"', ""), field.description or ""


def _values(schema: Mapping[str, Any]) -> Iterator[str]:
    """What a JSON schema allows, apart from null and other models."""
    for option in (*schema.get("anyOf", ()), *schema.get("oneOf", ())):
        yield from _values(option)
    if choices := schema.get("enum") or ("const" in schema and [schema["const"]]):
        yield code(*choices)
    elif (kind := schema.get("type", "null")) != "null":
        bounds = [
            f"{word} {schema[bound]:g}"
            for bound, word in _BOUNDS.items()
            if abs(schema.get(bound, _NO_REAL_BOUND)) < _NO_REAL_BOUND
        ]
        span = (", up " if "exclusiveMinimum" in schema else " ").join(bounds)
        yield f"{_KINDS.get(kind, kind)} {span}".strip()


def _default(field: FieldInfo) -> str:
    default = field.default
    if field.is_required():
        return "required"
    if field.default_factory or default in (None, (), {}, ""):
        return ""
    if isinstance(default, BaseModel):
        return code("{}")
    if isinstance(default, ByteSize):
        return code(default.human_readable().replace(".0", ""))
    if isinstance(default, int) and default and default % _MIB == 0:
        return (
            f"{code(default)} ({ByteSize(default).human_readable(separator=' ').replace('.0', '')})"
        )
    return code(json.dumps(str(default) if isinstance(default, Path) else default))
