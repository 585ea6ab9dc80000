"""Running independent pieces of work on several cores.

The pieces run in threads, since numpy and Arrow release the GIL while they compute. How the work is
cut never depends on the number of threads, so neither does any result.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import ContextVar, copy_context
from typing import TypeVar

import pyarrow as pa

Piece = TypeVar("Piece")
Result = TypeVar("Result")

_MOST_THREADS = 8
"""Each thread holds a piece in memory, and more of them would mostly wait for the GIL."""
_is_piece = ContextVar("is_piece", default=False)


def share_cores(processes: int) -> None:
    """Limit this process to its share of the cores, as one of so many that compute at once."""
    pa.set_cpu_count(max(1, pa.cpu_count() // processes))


def in_parallel(work: Callable[[Piece], Result], pieces: Iterable[Piece]) -> list[Result]:
    """The result of each piece, in their order. The first piece that fails gives the error."""
    return list(as_computed(work, pieces))


def as_computed(work: Callable[[Piece], Result], pieces: Iterable[Piece]) -> Iterator[Result]:
    """Like `in_parallel`, but gives each result at once, and works only a few pieces ahead.

    Arrow's count of the cores is used, which follows `OMP_NUM_THREADS`. Work within a piece starts
    no further threads.
    """
    pieces = list(pieces)
    threads = 1 if _is_piece.get() else min(pa.cpu_count(), _MOST_THREADS, len(pieces))
    if threads < 2:
        yield from map(work, pieces)
        return

    def run(piece: Piece) -> Result:
        _is_piece.set(True)
        return work(piece)

    pool, started = ThreadPoolExecutor(threads), list[Future[Result]]()
    try:
        for piece in pieces:
            # The context carries numpy's `errstate` into the thread.
            started.append(pool.submit(copy_context().run, run, piece))
            if len(started) > 2 * threads:
                yield started.pop(0).result()
        while started:
            yield started.pop(0).result()
    finally:
        pool.shutdown(cancel_futures=True)
