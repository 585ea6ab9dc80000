"""The temporary folder, which uploads and workbooks need, and which cleaners remove."""

import tempfile
from contextlib import suppress
from pathlib import Path

from starlette.types import ASGIApp, Receive, Scope, Send


class RestoreTemporaryFolder:
    """Python chooses the folder once, and does not look whether it is still there."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with suppress(OSError):  # /readyz reports one that cannot be had.
            Path(tempfile.gettempdir()).mkdir(mode=0o700, parents=True, exist_ok=True)
        await self._app(scope, receive, send)
