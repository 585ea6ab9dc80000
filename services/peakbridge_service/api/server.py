"""Serving the application."""

import gc
import logging
import math
import signal
import socket

import uvicorn
from fastapi import FastAPI

from peakbridge_service.api.app import create_app
from peakbridge_service.api.middleware.authentication import check_bind
from peakbridge_service.errors import SetupError
from peakbridge_service.logs import configure_logging
from peakbridge_service.settings import Settings
from peakbridge_service.store.migrations import prepare_database
from peakbridge_service.worker.celery_setup import broker_url

_log = logging.getLogger(__name__)


def serve(settings: Settings, host: str = "127.0.0.1", port: int = 8000) -> None:
    """Answer requests until SIGTERM or SIGINT, then let requests and embedded jobs finish."""
    if settings.broker_url is not None:
        broker_url(settings)  # Refuses one that cannot work.
    prepare_database(settings)
    check_bind(settings, host)
    with _bind(host, port) as listener:
        configure_logging(settings.log_level)
        app = create_app(settings)
        config = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_graceful_shutdown=math.ceil(settings.drain_seconds),
        )
        server = _Server(config, app)
        # uvicorn raises the signal again after draining; by then it has been obeyed.
        for stop in (signal.SIGTERM, signal.SIGINT):
            signal.signal(stop, server.handle_exit)
        server.run([listener])
    if not server.started:
        raise SetupError("The server could not start; the log above has the cause.")


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, app: FastAPI) -> None:
        super().__init__(config)
        self._app = app

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        gc.freeze()  # A full collection through all that is imported would stall requests.
        for listener in sockets or ():
            host, port = listener.getsockname()[:2]
            address = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
            _log.info("serving at %s, with the API's documentation at %s/docs", address, address)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._app.state.service.watcher.close()
        await super().shutdown(sockets)


def _bind(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    # asyncio turns Nagle's algorithm off only on sockets that name their protocol.
    listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((host, port))
    except (OSError, OverflowError) as error:
        listener.close()
        raise SetupError(
            f"Cannot listen on {host}:{port} ({error}); choose another --host or --port."
        ) from None
    return listener
