"""What can be told of a request's body before it is parsed."""

import numpy as np
from fastapi.params import Form
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException
from starlette.types import Scope

from peakbridge.internal import decoded

MAX_JSON_DEPTH = 32
_TEXT_PART_BYTES = 2**20


class BodyError(HTTPException):
    """While FastAPI reads a body, it turns any other kind of exception into a bare 400."""

    def __init__(self, status: int, code: str, detail: str) -> None:
        super().__init__(status, detail)
        self.code = code


def takes_form(scope: Scope) -> bool:
    """Whether the route that the request has reached takes a form."""
    body = getattr(scope.get("route"), "body_field", None)
    return body is not None and isinstance(body.field_info, Form)


def text_of_part(part: object) -> object:
    """curl's `-F options=@FILE` sends the text as a file."""
    if isinstance(part, UploadFile):
        part.file.seek(0)
        return decoded(part.file.read(_TEXT_PART_BYTES))
    return part


def check_json_depth(text: bytes) -> None:
    """Counts brackets outside strings, in linear time and before any parser recurses on them."""
    if text.count(b"[") + text.count(b"{") <= MAX_JSON_DEPTH:
        return
    unescaped = text.replace(b"\\\\", b"").replace(b'\\"', b"")
    signs = np.frombuffer(b"".join(unescaped.split(b'"')[::2]), dtype=np.uint8)
    steps = np.isin(signs, list(b"[{")).astype(np.int8) - np.isin(signs, list(b"]}"))
    if steps[steps != 0].cumsum().max(initial=0) > MAX_JSON_DEPTH:
        detail = f"The JSON is nested more than {MAX_JSON_DEPTH} deep; flatten it."
        raise BodyError(422, "json_too_deep", detail)
