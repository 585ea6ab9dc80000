"""Every kind of job, by the name under which it is submitted."""

from peakbridge_service.store.results.alignments import ALIGNMENT
from peakbridge_service.store.results.analyses import ANALYSIS
from peakbridge_service.store.results.harmonizations import HARMONIZATION
from peakbridge_service.worker.kinds.alignment import alignment_job
from peakbridge_service.worker.kinds.analysis import analysis_job
from peakbridge_service.worker.kinds.context import JobKind
from peakbridge_service.worker.kinds.harmonization import harmonization_job
from peakbridge_service.worker.kinds.parallel_links import LINK, link_job

KINDS: dict[str, JobKind] = {
    ALIGNMENT: alignment_job,
    ANALYSIS: analysis_job,
    HARMONIZATION: harmonization_job,
    LINK: link_job,
}
