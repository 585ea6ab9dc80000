"""The `peakbridge` command. A command's module is imported only to run it, so help is instant."""

import io
import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from importlib import import_module

from peakbridge_service.cli.arguments import build_parser
from peakbridge_service.cli.status import CommandError, Status

_COMPUTING = ("align:run", "harmonize:run", "inspect:run")
_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # A console may lack the letters of a name.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments = build_parser().parse_args(argv)
        if arguments.run in _COMPUTING:
            # A worker has one thread, and more would change the last digits of the results.
            # Each BLAS reads these when it is loaded, so they are set before the library is.
            os.environ.update(dict.fromkeys(_BLAS_THREADS, "1"))
        return _run(arguments)
    except KeyboardInterrupt:
        return Status.INTERRUPTED


def _run(arguments: Namespace) -> Status:
    from peakbridge import PeakbridgeError  # `--help` does without the library.

    try:
        module, function = arguments.run.split(":")
        command = getattr(import_module(f"{__name__}.{module}"), function)
        status: Status = command(arguments) or Status.DONE
        sys.stdout.flush()
    except PeakbridgeError as error:
        return _fail(str(error), Status.BAD_INPUT)
    except CommandError as error:
        return _fail(str(error), error.status)
    except MemoryError:
        return _fail(
            "Out of memory. Use fewer or smaller tables, or a machine with more.", Status.TROUBLE
        )
    except BrokenPipeError:
        # The reader (`head`, say) has had enough; keep Python from flushing to it again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return Status.TROUBLE
    except OSError as error:
        if error.filename is None:
            return _fail(str(error), Status.TROUBLE)
        return _fail(f"{error.filename}: {error.strerror}.", Status.BAD_INPUT)
    return status


def _fail(message: str, status: Status) -> Status:
    print(f"peakbridge: error: {' '.join(message.splitlines())}", file=sys.stderr)
    return status
