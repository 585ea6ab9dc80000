"""Recognising a lack of memory, whether an allocation fails or the kernel kills a process."""

import errno
import re
from contextlib import suppress
from pathlib import Path

from peakbridge import PeakbridgeError

# The first exists in a container, and counts only its processes. The second counts the machine's.
_OOM_COUNTERS = (Path("/sys/fs/cgroup/memory.events"), Path("/proc/vmstat"))


class OutOfMemoryError(PeakbridgeError):
    """The work needs more memory than its process can have, so a retry would not help."""

    code = "out_of_memory"

    def __init__(self) -> None:
        super().__init__(
            "The work ran out of memory. Use fewer or smaller tables, or have the operator give "
            "the service more memory or lower PEAKBRIDGE_CONCURRENCY. What is stored is safe."
        )


def is_out_of_memory(error: BaseException | None) -> bool:
    """Whether a failed allocation is among the error's causes."""
    if error is None:
        return False
    return (
        isinstance(error, MemoryError)
        or (isinstance(error, OSError) and error.errno == errno.ENOMEM)
        or is_out_of_memory(error.__cause__ or error.__context__)
    )


def count_oom_kills() -> int:
    """How many processes Linux has killed for lack of memory so far, or 0 on another system.

    Such a kill looks like any other SIGKILL. So a death is put down to memory only if this count
    rose while the process worked.
    """
    for counter in _OOM_COUNTERS:
        with suppress(OSError):
            if found := re.search(r"^oom_kill (\d+)$", counter.read_text(), re.MULTILINE):
                return int(found[1])
    return 0
