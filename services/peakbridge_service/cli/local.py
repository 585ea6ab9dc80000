"""What both kinds of job do in this process. What would fail one on a server fails one here."""

from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa

from peakbridge import Alignment, FeatureTable, Harmonization, PeakbridgeError, __version__, load
from peakbridge.internal import SAVED_NAME, Parameters, Progress, in_parallel, moved_to_disk
from peakbridge_service.cli.inputs import tables_to_align
from peakbridge_service.cli.request import Document, Outcome, Request
from peakbridge_service.cli.status import CommandError
from peakbridge_service.documents import JobError, inputs_of

_LARGE_TABLE = 2_000_000
"""From so many cells on, a table waits in a temporary file while the study is computed."""


def read_inputs(
    request: Request, progress: Progress
) -> tuple[list[FeatureTable], "Alignment | Harmonization | None"]:
    """The tables that the command names, and the earlier result."""
    progress("reading", 0)
    earlier = None if request.based_on is None else _earlier_result(request.based_on)
    if request.kind == "alignment":
        return tables_to_align(request.inputs), earlier
    tables = in_parallel(lambda one: moved_to_disk(one.read(), _LARGE_TABLE), request.inputs)
    pa.default_memory_pool().release_unused()  # Arrow would keep what the parsers have used.
    return tables, earlier


def _earlier_result(path: Path) -> Alignment | Harmonization:
    if path.is_dir() and not (path / SAVED_NAME).exists():
        raise CommandError(
            f"{path} has no {SAVED_NAME}, which --based-on needs. Release 0.1.0 wrote none, and"
            " nor does a run without a result. Give all the tables, and leave out --based-on."
        )
    return load(path)


def failed_outcome(
    kind: type[Document], tables: Sequence[FeatureTable], params: Parameters, error: PeakbridgeError
) -> Outcome:
    document = kind(
        status="failed",
        stage=None,
        progress=0,
        attempts=1,
        error=JobError(code=error.code, message=str(error)),
        inputs=inputs_of(tables),
        params=params.model_dump(mode="json"),
        version=__version__,
    )
    return Outcome(document)
