"""A relay on loopback, before a server of the tests. It speaks TLS, and can go silent."""

import asyncio
import threading
from contextlib import suppress

from tests.support.servers import HOST, free_port


class Relay:
    def __init__(self, port, tls):
        self._target, self._tls = port, tls
        self.port = free_port()
        self._era = 0
        self._listening, self._closing = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve()), daemon=True)

    def __enter__(self):
        self._thread.start()
        assert self._listening.wait(60)
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._thread.join(60)

    def go_silent(self):
        """The present connections stay open, and pass nothing on. New ones work."""
        self._era += 1

    async def _serve(self):
        server = await asyncio.start_server(self._relay, HOST, self.port, ssl=self._tls)
        self._listening.set()
        while not self._closing.is_set():
            await asyncio.sleep(0.1)
        server.close()

    async def _relay(self, from_client, to_client):
        era = self._era

        async def pass_on(source, sink):
            with suppress(OSError):
                while data := await source.read(65536):
                    if era == self._era:
                        sink.write(data)
            if era == self._era:
                sink.close()

        from_server, to_server = await asyncio.open_connection(HOST, self._target)
        with suppress(asyncio.CancelledError):
            await asyncio.gather(pass_on(from_client, to_server), pass_on(from_server, to_client))
