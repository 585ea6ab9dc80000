"""The `Idempotency-Key` header of creating requests."""

import hashlib
import json
from typing import Annotated, Any

from anyio import to_thread
from fastapi import Depends, Header, Request
from starlette.datastructures import FormData

from peakbridge_service.api.inputs.bodies import check_json_depth, takes_form, text_of_part
from peakbridge_service.api.inputs.caller import Writer
from peakbridge_service.store.idempotency import Creation

_KEY = Header(
    alias="Idempotency-Key",
    pattern=r"^[ -~]{1,255}$",
    description="Any text of yours. A repeat of the request under it creates nothing new, and is "
    "answered with what the first created. The order of JSON members does not count, and a null or "
    "empty field counts as left out. Keys are per project, and a refused request uses none.",
)
_JSON_FIELDS = ("options", "metadata")


async def _creation(
    request: Request, caller: Writer, key: Annotated[str | None, _KEY] = None
) -> Creation:
    if key is None:
        return Creation(caller.project, key, fingerprint="")
    if takes_form(request.scope):
        content, meaning = await to_thread.run_sync(_form_content, await request.form())
    else:
        content = meaning = _json_content(await request.body())
    path = request.scope["path"]
    return Creation(caller.project, key, _digest(path, _asked_for(meaning)), _digest(path, content))


TheCreation = Annotated[Creation, Depends(_creation)]


def _digest(path: str, content: Any) -> str:
    return hashlib.sha256(json.dumps([path, content], sort_keys=True).encode()).hexdigest()


def _asked_for(fields: Any) -> Any:
    """A field that is null or empty is one that is not set, and 1.0 is 1.

    Deeper down, null turns a setting off and `{}` turns one on. Metadata is kept as it is written.
    """
    if not isinstance(fields, dict):
        return fields
    return {
        name: value if name == "metadata" else _with_plain_numbers(value)
        for name, value in fields.items()
        if value not in (None, "", {}, [])
    }


def _with_plain_numbers(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _with_plain_numbers(one) for name, one in value.items()}
    if isinstance(value, list):
        return list(map(_with_plain_numbers, value))
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _form_content(form: FormData) -> tuple[dict[str, Any], dict[str, Any]]:
    """What the form holds, apart from its boundaries: as it is written, and with JSON parsed."""
    content: dict[str, Any] = {}
    parsed: dict[str, Any] = {}
    for name, part in form.items():
        if name in _JSON_FIELDS:
            text = text_of_part(part)
            check_json_depth(encoded := str(text).encode(errors="replace"))
            parsed[name] = value if isinstance(value := _json_content(encoded), dict) else text
        if isinstance(part, str):
            content[name] = part
        else:
            part.file.seek(0)
            digest = hashlib.sha256()
            while piece := part.file.read(2**20):
                digest.update(piece)
            part.file.seek(0)
            content[name] = [part.filename, digest.hexdigest()]
            if not (part.filename or part.size):  # A browser's file field that was left empty.
                parsed[name] = None
    return content, content | parsed


def _json_content(body: bytes) -> Any:
    try:
        return json.loads(body)
    except (ValueError, RecursionError):
        return None  # The route refuses it.
