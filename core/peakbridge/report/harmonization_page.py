"""The report of a harmonization: its verdict, and then the sections of its steps."""

from markupsafe import Markup

from peakbridge.harmonization.result import Harmonization, change_summary
from peakbridge.report.alignment_page import alignment_report
from peakbridge.report.analysis_page import FILTERS, analysis_sections
from peakbridge.report.facts import flattened
from peakbridge.report.methods import study_methods
from peakbridge.report.naming_section import naming_section
from peakbridge.report.templating import render

_REASONS = {
    "min_datasets": "In too few datasets",
    "dataset_set_aside": "Its dataset was set aside",
    **FILTERS,
}


def harmonization_report(result: Harmonization, version: str) -> Markup:
    polarities = [
        {
            "polarity": f", {part.group.polarity}" if len(result.parts) > 1 else "",
            "analyses": analysis_sections(part.correction, part.filtering),
            "alignment": part.alignment
            and alignment_report(part.alignment, version, whole_page=False),
        }
        for part in result.parts
    ]
    return render(
        "harmonization.html",
        result=result,
        stats=result.stats,
        changes=change_summary(result.changes),
        roles=result.samples["role"].value_counts().to_dict(),
        batches=result.samples["batch"].nunique(),
        filters=_REASONS,
        polarities=polarities,
        naming=naming_section(result),
        params=list(flattened(result.params.model_dump(mode="json"))),
        methods=study_methods(result, version),
        version=version,
    )
