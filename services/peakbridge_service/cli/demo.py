"""`peakbridge demo`: the whole path through a private server, checked against known truth."""

import os
import signal
import socket
import subprocess
import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from peakbridge.simulate import Simulation, simulate
from peakbridge_service.cli.inputs import TableInput
from peakbridge_service.cli.remote import align_remotely
from peakbridge_service.cli.results import conclude, result_folder, write_document
from peakbridge_service.cli.status import CommandError, Status
from peakbridge_service.cli.terminal import progress_bar

EXAMPLE = {"seed": 1, "rt_warp": 0.5, "run_ratio": 0.7, "mass_offset_ppm": 4}
_HOST = "127.0.0.1"
_START_SECONDS = 120


def run(arguments: Namespace) -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that the server is stopped too.
    out: Path = arguments.out
    print("Aligning two simulated tables: a 20-minute and a 14-minute gradient.\n", flush=True)
    example = simulate(EXAMPLE)
    with result_folder(out, []) as folder, progress_bar() as progress:
        inputs = [TableInput(path, {"rt_unit": "minutes"}) for path in example.write(out)]
        progress("starting a server", 0)
        with _private_server() as url:
            document = align_remotely(url, None, inputs, None, folder, progress)
        write_document(document, folder)
    conclude(document, out)
    print(f"\n{_accuracy(example, pd.read_csv(out / 'matches.csv'))}")


def _accuracy(example: Simulation, matches: pd.DataFrame) -> str:
    truth = example.true_pairs()
    right = len(truth.merge(matches[["row_x", "row_y"]]))
    return (
        f"By the simulator's truth, {right:,} of the {len(matches):,} matches are right, "
        f"and {len(truth) - right:,} true pairs were missed."
    )


@contextmanager
def _private_server() -> Iterator[str]:
    """An embedded server that knows nothing of the user's settings, and leaves nothing behind."""
    with socket.create_server((_HOST, 0)) as probe:
        port = probe.getsockname()[1]
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.upper().startswith("PEAKBRIDGE_")
    }
    with TemporaryDirectory(prefix="peakbridge-") as folder, Path(folder, "log").open("wb") as log:
        server = subprocess.Popen(
            [sys.executable, "-P", "-m", "peakbridge_service", "serve", f"--port={port}"],
            env=environment | {"PEAKBRIDGE_DATA_DIR": folder, "PEAKBRIDGE_DRAIN_SECONDS": "0"},
            stdout=log,
            stderr=log,
        )
        try:
            if not _starts_listening(server, port):
                last_words = Path(log.name).read_text(errors="replace")[-500:]
                raise CommandError(f"The server did not start: {last_words}", Status.TROUBLE)
            yield f"http://{_HOST}:{port}"
        finally:
            server.terminate()
            server.wait()


def _starts_listening(server: subprocess.Popen[bytes], port: int) -> bool:
    deadline = time.monotonic() + _START_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        with socket.socket() as probe:
            if probe.connect_ex((_HOST, port)) == 0:
                return True
        time.sleep(0.05)
    return False
