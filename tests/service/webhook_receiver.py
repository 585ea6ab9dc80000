"""A webhook receiver on loopback."""

import threading
from collections import namedtuple
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.support.servers import HOST

Received = namedtuple("Received", "path headers body")
SILENCE = object()


class Receiver(ThreadingHTTPServer):
    """Answers with each of `statuses` in turn, and then with 204. One can be (status, headers)."""

    def __init__(self, *statuses):
        super().__init__((HOST, 0), _Handler)
        self.url = f"http://{HOST}:{self.server_port}"
        self.statuses, self.received = list(statuses), []
        self.closing = threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.02]).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        status = self.server.statuses.pop(0) if self.server.statuses else 204
        self.server.received.append(Received(self.path, dict(self.headers), body))
        if status is SILENCE:
            self.server.closing.wait()
            return
        with suppress(OSError):
            status, headers = status if isinstance(status, tuple) else (status, {})
            self.send_response(status)
            for header in headers.items():
                self.send_header(*header)
            self.send_header("Location", "/redirected")
            self.end_headers()

    do_GET = do_POST

    def log_message(self, *_):
        pass
