"""The fork server, which has done the imports, and whose socket is a file that can go missing.

multiprocessing offers no way to place that socket or to replace the server, so this module alone
uses its private names. Look at them again before admitting a newer Python.
"""

import atexit
import multiprocessing
import os
import shutil
import tempfile
import threading
from contextlib import suppress
from multiprocessing import forkserver
from pathlib import Path
from typing import Any

_LONGEST_FOLDER = 60
"""A socket's path may have 103 bytes on macOS, and two short names are added to this."""
_SHORT_FOLDERS = ("/tmp", "/var/tmp", "/dev/shm")

_lock = threading.Lock()


def ensure_forkserver() -> None:
    """Start the server, or another if its socket has been cleaned away."""
    server: Any = forkserver._forkserver
    process: Any = multiprocessing.current_process()
    with _lock:
        address = server._forkserver_address
        if address is None or not Path(address).exists():
            _retire(server)
            process._config["tempdir"] = _socket_folder()
        forkserver.ensure_running()


def _retire(server: Any) -> None:
    """It ends after the last of its children, whose work goes on."""
    if (pid := server._forkserver_pid) is not None:
        os.close(server._forkserver_alive_fd)
        server._forkserver_address = server._forkserver_alive_fd = server._forkserver_pid = None
        threading.Thread(target=os.waitpid, args=(pid, 0), daemon=True).start()


def _socket_folder() -> str:
    """One that only this user can enter, since whoever reaches the socket can run code."""
    for parent in (tempfile.gettempdir(), *_SHORT_FOLDERS):
        if len(os.fsencode(parent)) <= _LONGEST_FOLDER:
            with suppress(OSError):
                folder = tempfile.mkdtemp(prefix="peakbridge-", dir=parent)
                atexit.register(shutil.rmtree, folder, ignore_errors=True)
                return folder
    raise OSError("No temporary folder can hold a socket; set TMPDIR to one with a short path.")
