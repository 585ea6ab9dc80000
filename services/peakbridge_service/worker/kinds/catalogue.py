"""Every kind of job, by the name under which it is submitted."""

from peakbridge_service.store.results.alignments import ALIGNMENT
from peakbridge_service.store.results.analyses import ANALYSIS
from peakbridge_service.store.results.harmonizations import HARMONIZATION
from peakbridge_service.worker.kinds.alignment import run_alignment
from peakbridge_service.worker.kinds.analysis import run_analysis
from peakbridge_service.worker.kinds.context import JobKind
from peakbridge_service.worker.kinds.harmonization import run_harmonization
from peakbridge_service.worker.kinds.parallel_links import LINK, run_link

KINDS: dict[str, JobKind] = {
    ALIGNMENT: run_alignment,
    ANALYSIS: run_analysis,
    HARMONIZATION: run_harmonization,
    LINK: run_link,
}
