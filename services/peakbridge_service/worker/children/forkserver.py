"""The fork server: a process that has done the imports, and forks a child whenever it is asked.

The one in `multiprocessing` listens on a socket file in TMPDIR, which cleaners remove and whose
path can be too long. This one is reached through an inherited pair of sockets, so it needs no
file, and no other process can ask it to run code.
"""

import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess

_PID_BYTES = 8


class ForkedChild:
    """A child of the fork server, with the same `kill` and `join` as a `Process` has."""

    def __init__(self, pid: int, lifeline: Connection) -> None:
        self._pid, self._lifeline = pid, lifeline

    def kill(self) -> None:
        if not self._lifeline.poll():  # After its end, the id may be another process's.
            with suppress(ProcessLookupError):
                os.kill(self._pid, signal.SIGKILL)

    def join(self) -> None:
        """Wait until the server closes its end of the lifeline, as it does when the child ends."""
        self._lifeline.poll(None)


class ForkServer:
    """Starts the server, again if it has died, and asks it for children. Threads may share it."""

    def __init__(self, main_module: str) -> None:
        """`main_module` does the imports, and calls `serve` with the descriptor in its `argv`."""
        self._main_module = main_module
        self._lock = threading.RLock()
        self._running: tuple[subprocess.Popen[bytes], socket.socket] | None = None

    def start(self) -> socket.socket:
        """Return the socket for requests, without waiting for the server's imports."""
        with self._lock:
            if self._running is not None:
                process, requests = self._running
                if process.poll() is None:
                    return requests
                requests.close()
            requests, theirs = socket.socketpair()
            with theirs:
                process = subprocess.Popen(
                    # It imports from where this process does, and -P adds no other folder.
                    [sys.executable, "-P", "-m", self._main_module, str(theirs.fileno())],
                    env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
                    stdin=subprocess.DEVNULL,
                    pass_fds=[theirs.fileno()],
                )
            self._running = process, requests
            return requests

    def fork(self, channel: Connection) -> ForkedChild:
        """Start a child, which gets a copy of `channel`."""
        lifeline, theirs = multiprocessing.Pipe(duplex=False)
        with self._lock, theirs:
            descriptors = [channel.fileno(), theirs.fileno()]
            try:
                pid = self._ask(descriptors)
            except ConnectionError:
                # A server that is dying still counts as running, but has not read the request.
                assert self._running is not None
                self._running[0].kill()
                self._running[0].wait()
                pid = self._ask(descriptors)
        if len(pid) < _PID_BYTES:
            raise ChildProcessError("The fork server has ended; the log has the cause.")
        return ForkedChild(int.from_bytes(pid), lifeline)

    def _ask(self, descriptors: list[int]) -> bytes:
        requests = self.start()
        socket.send_fds(requests, [b"?"], descriptors)
        return requests.recv(_PID_BYTES, socket.MSG_WAITALL)


def serve(descriptor: int, work: Callable[[Connection], None]) -> None:
    """Run `work` in a new child for each request, until the process that asks has ended."""
    requests = socket.socket(fileno=descriptor)
    lifelines: dict[BaseProcess, Connection] = {}
    with suppress(ConnectionError):
        while True:
            # The timeout is for a child whose own children keep its sentinel open.
            ready = wait([requests, *(child.sentinel for child in lifelines)], timeout=5)
            for ended in [child for child in lifelines if not child.is_alive()]:
                lifelines.pop(ended).close()
                ended.close()
            if requests in ready:
                asked, descriptors, _, _ = socket.recv_fds(requests, 1, 2)
                if not asked:
                    return
                channel: Connection = Connection(descriptors[0])
                lifeline: Connection = Connection(descriptors[1])
                inherited = [requests, lifeline, *lifelines.values()]
                with channel:
                    child = multiprocessing.get_context("fork").Process(
                        target=_in_child, args=(work, channel, inherited)
                    )
                    child.start()
                lifelines[child] = lifeline
                requests.sendall((child.pid or 0).to_bytes(_PID_BYTES))


def _in_child(
    work: Callable[[Connection], None],
    channel: Connection,
    inherited: Iterable[Connection | socket.socket],
) -> None:
    for end in inherited:  # While a copy is open, the other end would not see it close.
        end.close()
    work(channel)
