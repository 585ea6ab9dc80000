"""`peakbridge demo`: the whole job through a private server, checked against known truth."""

import os
import signal
import socket
import subprocess
import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from peakbridge import Harmonization
from peakbridge.simulate import Simulation
from peakbridge_service.cli.inputs import TableInput
from peakbridge_service.cli.jobs import carry_out
from peakbridge_service.cli.remote import run_remotely
from peakbridge_service.cli.request import Request
from peakbridge_service.cli.status import CommandError, Status
from peakbridge_service.example import example_study, write_example

_HOST = "127.0.0.1"
_START_SECONDS = 120


def run(arguments: Namespace) -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that the server is stopped too.
    out: Path = arguments.out
    if out.exists() and not out.is_dir():
        raise CommandError(f"{out} is a file; --out must name a folder.")
    print("Harmonizing three simulated batches, whose signal drifts.\n", flush=True)
    example = example_study()
    paths, sheet = write_example(example, out)
    request = Request("harmonization", list(map(TableInput, paths)), sample_sheet=sheet)
    with _private_server() as url:
        result = carry_out(request, out, partial(run_remotely, request, url, None)).result
    assert isinstance(result, Harmonization)
    print(f"\n{_accuracy(example, result.features)}")


def _accuracy(example: Simulation, features: pd.DataFrame) -> str:
    rows = {f"row_{number}": number for number in range(1, len(example.tables) + 1)}
    kept = features.loc[features["kept"], ["feature_id", *rows]].rename(columns=rows)
    members = kept.melt("feature_id", var_name="dataset", value_name="row").dropna().astype(int)
    ions = members.merge(example.truth).groupby("feature_id")["ion"].nunique()
    return (
        f"By the simulator's truth, {(ions == 1).sum():,} of the {len(ions):,} kept features are"
        " the same ion in every batch that has them."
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
