import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from peakbridge import align
from peakbridge.arrays.blas import one_blas_thread
from tests.support.scoring import simulated


def numpy_threads():
    """scipy brings a BLAS of its own, which may have been loaded later."""
    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    own = [pool for pool in pools if np.__name__ in pool["filepath"]] or pools
    return {pool["num_threads"] for pool in own}


@pytest.fixture(autouse=True)
def two_threads():
    with threadpool_limits(2, "blas"):
        if numpy_threads() != {2}:
            pytest.skip("This BLAS cannot be given two threads.")
        yield


def test_aligning_uses_one_thread_and_leaves_the_callers_setting():
    seen = set()
    align(simulated(features=200)[1], progress=lambda *_: seen.update(numpy_threads()))
    assert (seen, numpy_threads()) == ({1}, {2})


def test_the_last_of_overlapping_callers_restores_the_setting():
    first, second = one_blas_thread(), one_blas_thread()
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    meanwhile = numpy_threads()
    second.__exit__(None, None, None)
    assert (meanwhile, numpy_threads()) == ({1}, {2})
