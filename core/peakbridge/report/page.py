"""The report as one HTML file."""

from peakbridge.alignment.results.alignment import Alignment
from peakbridge.harmonization.result import Harmonization
from peakbridge.operations.result import Analysis
from peakbridge.report.alignment_page import alignment_report
from peakbridge.report.analysis_page import analysis_report
from peakbridge.report.harmonization_page import harmonization_report
from peakbridge.version import __version__


def html_report(
    alignment: Harmonization | Alignment | Analysis, *, version: str = __version__
) -> str:
    """A page that needs no other file and runs no script. The same result gives the same page.

    It takes a harmonization, an alignment, a correction or a quality check. `version` is the
    release that computed it, if another one did.
    """
    if isinstance(alignment, Alignment):
        return str(alignment_report(alignment, version))
    if isinstance(alignment, Analysis):
        return str(analysis_report(alignment, version))
    return str(harmonization_report(alignment, version))
