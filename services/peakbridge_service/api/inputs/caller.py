"""Who is asking. Every route under /v1 takes a `Reader` or a `Writer`, and keeps to its project."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from peakbridge_service.errors import ForbiddenError

DEFAULT_PROJECT = "default"


@dataclass(frozen=True)
class Caller:
    project: str
    key: str | None
    """The public name of the API key, if one was used."""
    may_write: bool


async def identify(request: Request) -> Caller:
    """As the gate found them."""
    caller: Caller = request.state.caller
    return caller


Reader = Annotated[Caller, Depends(identify)]


async def _writer(caller: Reader) -> Caller:
    if not caller.may_write:
        raise ForbiddenError("This key is read-only; use a read-write key.", code="read_only_key")
    return caller


Writer = Annotated[Caller, Depends(_writer)]
