"""The `Idempotency-Key` header of creating requests."""

import hashlib
import json
from typing import Annotated, Any

from anyio import to_thread
from fastapi import Depends, Header, Request
from starlette.datastructures import FormData

from peakbridge_service.api.inputs.bodies import takes_form
from peakbridge_service.api.inputs.caller import Writer
from peakbridge_service.store.idempotency import Creation

_KEY = Header(
    alias="Idempotency-Key",
    pattern=r"^[ -~]{1,255}$",
    description="Any text of yours. A repeat of the request under it creates nothing new, and is "
    "answered with what the first created.",
)


async def _creation(
    request: Request, caller: Writer, key: Annotated[str | None, _KEY] = None
) -> Creation:
    if key is None:
        return Creation(caller.project, key, fingerprint="")
    if takes_form(request.scope):
        content = await to_thread.run_sync(_form_content, await request.form())
    else:
        content = _json_content(await request.body())
    asked = json.dumps([request.scope["path"], content], sort_keys=True)
    return Creation(caller.project, key, hashlib.sha256(asked.encode()).hexdigest())


TheCreation = Annotated[Creation, Depends(_creation)]


def _form_content(form: FormData) -> Any:
    """What the form holds, apart from its boundaries and the order of its parts."""
    content: dict[str, Any] = {}
    for name, part in form.items():
        if isinstance(part, str):
            content[name] = part
        else:
            part.file.seek(0)
            digest = hashlib.sha256()
            while piece := part.file.read(2**20):
                digest.update(piece)
            part.file.seek(0)
            content[name] = [part.filename, digest.hexdigest()]
    return content


def _json_content(body: bytes) -> Any:
    try:
        return json.loads(body)
    except (ValueError, RecursionError):
        return None  # The route refuses it.
