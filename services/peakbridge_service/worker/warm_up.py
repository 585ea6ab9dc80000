"""Paying once, before forking, for what each job would otherwise pay for."""

import gc
import io
from contextlib import suppress
from functools import cache
from importlib import import_module
from pkgutil import walk_packages

from threadpoolctl import threadpool_limits

import peakbridge
from peakbridge import PeakbridgeError, align, read_table
from peakbridge.report import plot
from peakbridge.simulate import simulate
from peakbridge_service.store.packing import pack_frame, unpack_frame

_USED_BY_SOME_JOBS = (
    "pygam",
    "pyteomics.mass",
    "sqlalchemy.dialects.postgresql",
    "sqlalchemy.dialects.sqlite",
    "statsmodels.regression.linear_model",
    "statsmodels.stats.contingency_tables",
)


@cache
def warm_process() -> None:
    """Load what the library imports lazily, by using it, and keep BLAS to one thread."""
    library = [found.name for found in walk_packages(peakbridge.__path__, "peakbridge.")]
    for module in (*library, *_USED_BY_SOME_JOBS):
        import_module(module)
    with threadpool_limits(1):
        _align_small_tables()
    threadpool_limits(1)  # Again, for the libraries that have been loaded since.
    gc.collect()
    gc.freeze()  # A child's collector would touch, and so copy, every inherited page.


def _align_small_tables() -> None:
    frames = simulate({"features": 300}).tables
    tables = [read_table(io.BytesIO(frame.to_csv(index=False).encode())) for frame in frames]
    unpack_frame([pack_frame(tables[0].removed)])
    for params in ({}, {"method": "classic"}):
        with suppress(PeakbridgeError):
            plot(align(tables, params), "rt-curve")
