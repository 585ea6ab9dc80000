"""Setting up a process whose only task is to compute one result from files, and then to end."""

import atexit
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS")


def limit_blas_threads() -> None:
    """A worker has one thread, and more would change the last digits of the results.

    Each BLAS reads these when it is loaded, which for scipy's may be in the middle of a job.
    """
    os.environ.update(dict.fromkeys(_BLAS_THREADS, "1"))


def switch_threads_quickly() -> None:
    """The threads that write files need the GIL often but briefly, and would wait 5 ms for it."""
    sys.setswitchinterval(0.0003)


@contextmanager
def quick_imports() -> Iterator[None]:
    """Imports are half of such a command's time. They are spared what it does not need."""
    from peakbridge.internal import define_models_sparingly  # Not for `--help`.

    define_models_sparingly()
    # Else pydantic looks through every installed package for plugins, which only observe.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    with without_collecting():
        yield


@contextmanager
def without_collecting() -> Iterator[None]:
    """What imports create stays to the end, so the collector need not look at it, now or later."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def exit_at_once(status: int) -> NoReturn:
    """End as Python would, but without freeing every object of every module one by one."""
    atexit._run_exitfuncs()
    for stream in sys.stdout, sys.stderr:
        with suppress(OSError):  # The status has told of it.
            stream.flush()
    os._exit(status)
