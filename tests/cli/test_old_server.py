"""`--server` against a server of release 0.1.0, which hands over no saved study."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tests.support.servers import HOST


class AsRelease010(BaseHTTPRequestHandler):
    """It knows /healthz. An upload would be answered with 501."""

    def do_GET(self):
        known = self.path == "/healthz"
        body = {"status": "ok", "version": "0.1.0"} if known else {"code": "not_found"}
        self.send_response(200 if known else 404)
        self.send_header("Content-Type", f"application/{'' if known else 'problem+'}json")
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def old_server():
    with HTTPServer((HOST, 0), AsRelease010) as server:
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        yield f"http://{HOST}:{server.server_port}"
        server.shutdown()


@pytest.mark.parametrize("command", ["align", "harmonize"])
def test_an_old_server_is_named_before_anything_is_uploaded(cli, tables, old_server, command):
    outcome = cli(command, *tables, "--out", "out", "--server", old_server)
    assert outcome.status == 1
    assert "runs Peakbridge 0.1.0, which is too old" in outcome.err


def test_a_wrong_address_is_not_taken_for_an_old_server(cli, tables, old_server):
    outcome = cli("align", *tables, "--out", "out", "--server", f"{old_server}/elsewhere")
    assert outcome.status == 1
    assert "too old" not in outcome.err
