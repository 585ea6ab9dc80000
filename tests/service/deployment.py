"""Real servers and workers on loopback, as processes that a test can stop, kill and restart."""

import json
import os
import signal
import subprocess
import sys
import threading
from contextlib import ExitStack, suppress

import httpx
import uvicorn

from peakbridge_service.api.app import create_app
from peakbridge_service.settings import Settings
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.migrations import migrate
from tests.support.servers import HOST, free_port, wait_until


class Process:
    """A `peakbridge` command in a process group of its own, with its log in a file."""

    def __init__(self, arguments, environment, log_path, program):
        self.log_path = log_path
        with log_path.open("wb") as log:
            self.popen = subprocess.Popen(
                [sys.executable, *program, *map(str, arguments)],
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    def log(self):
        """The whole lines of the log that are JSON, parsed."""
        lines = self.log_path.read_text().split("\n")[:-1]
        return [json.loads(line) for line in lines if line.startswith("{")]

    def logged(self, start, **fields):
        return [
            line
            for line in self.log()
            if line["message"].startswith(start) and fields.items() <= line.items()
        ]

    def wait_for_log(self, start, **fields):
        def found():
            ended = self.popen.poll() is not None
            lines = self.logged(start, **fields)
            assert lines or not ended, f"the process ended:\n{self.log_path.read_text()}"
            return lines

        wait_until(found, f"{start!r} in {self.log_path}", timeout=120)
        return self

    def signal_all(self, number):
        """Signal the process and its children."""
        with suppress(ProcessLookupError):
            os.killpg(self.popen.pid, number)

    def kill(self):
        if self.popen.returncode is None:
            self.signal_all(signal.SIGKILL)
            self.popen.wait()

    def terminate(self):
        """Ask for a drain, and return the exit status."""
        self.popen.terminate()
        return self.popen.wait(120)


class Deployment:
    """Embedded, unless `database_url` and `broker_url` are among the settings."""

    def __init__(self, folder, **settings):
        self._folder = folder
        self._given = {"data_dir": folder / "data", **settings}
        self._port = free_port()
        self._threads = ExitStack()
        self.processes = []
        self.settings = Settings(**self._given)
        self.url = f"http://{HOST}:{self._port}"

    def __enter__(self):
        if self.settings.database_url:
            migrate(self.settings)
        self.database = Database(self.settings)
        # No connection is kept, so that a request never meets a server that has been killed.
        # With a limit on the pool instead, one thread can close what another has just been given.
        fresh = {"Connection": "close"}
        self.client = httpx.Client(base_url=self.url, timeout=150, headers=fresh, trust_env=False)
        return self

    def __exit__(self, *_):
        self._threads.close()
        for process in self.processes:
            process.kill()
        self.client.close()
        self.database.close()

    def start_server(self, **changes):
        self.server = self._start(["serve", "--port", self._port], changes)
        return self.server.wait_for_log("serving at")

    def serve_in_thread(self):
        """Seconds quicker than `start_server`, for a test that needs neither signals nor a log."""
        app = create_app(self.settings)
        config = uvicorn.Config(
            app, HOST, self._port, log_config=None, access_log=False, timeout_graceful_shutdown=1
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, daemon=True)
        thread.start()
        self._threads.callback(thread.join)
        self._threads.callback(setattr, server, "should_exit", True)
        wait_until(lambda: server.started or not thread.is_alive(), "the server", timeout=120)
        assert server.started

    def start_worker(self, concurrency=1, **changes):
        """Returns at once; the worker logs "worker ready" when it is."""
        return self._start(["worker", "--concurrency", concurrency], changes)

    def logged(self, start, **fields):
        """Such lines, from the logs of all processes."""
        return [line for process in self.processes for line in process.logged(start, **fields)]

    def _start(self, arguments, changes):
        """`changes` are settings, but for further `variables` and another `program` for Python."""
        program = changes.pop("program", ["-m", "peakbridge_service"])
        environment = {k: v for k, v in os.environ.items() if not k.startswith("PEAKBRIDGE_")}
        environment |= changes.pop("variables", {})
        for name, value in {**self._given, **changes}.items():
            text = json.dumps(value) if isinstance(value, dict | list) else str(value)
            environment[f"PEAKBRIDGE_{name.upper()}"] = text
        log_path = self._folder / f"{arguments[0]}-{len(self.processes)}.log"
        self.processes.append(Process(arguments, environment, log_path, program))
        return self.processes[-1]
