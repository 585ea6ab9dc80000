"""Keeping numpy's BLAS to one thread for a while."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_limit = ExitStack()
_users = 0


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """On many small products more threads only wait for each other, and change the last digits.

    The setting is the whole process's, so the last of several callers at once restores it.
    """
    global _users
    with _lock:
        if not _users and any(library["num_threads"] > 1 for library in _blas().info()):
            _limit.enter_context(_blas().limit(limits=1))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limit.close()


@cache
def _blas() -> Any:
    return ThreadpoolController().select(user_api="blas")
