"""Every kind of job, by the name under which it is submitted."""

from peakbridge_service.store.alignments import ALIGNMENT
from peakbridge_service.store.analyses import ANALYSIS
from peakbridge_service.worker.alignment import run_alignment
from peakbridge_service.worker.analysis import run_analysis
from peakbridge_service.worker.context import JobKind
from peakbridge_service.worker.spreading import LINK, run_link

KINDS: dict[str, JobKind] = {
    ALIGNMENT: run_alignment,
    ANALYSIS: run_analysis,
    LINK: run_link,
}
