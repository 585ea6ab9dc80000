"""Every kind of job, by the name under which it is submitted."""

from peakbridge_service.store.alignments import ALIGNMENT
from peakbridge_service.worker.alignment import run_alignment
from peakbridge_service.worker.context import JobKind

KINDS: dict[str, JobKind] = {
    ALIGNMENT: run_alignment,
}
