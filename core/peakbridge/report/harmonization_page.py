"""The report of a harmonization: its verdict, and then the sections of its steps."""

from collections.abc import Callable

from markupsafe import Markup

from peakbridge.alignment.results.alignment import Alignment
from peakbridge.harmonization.result import Harmonization
from peakbridge.report.analysis_page import analysis_sections
from peakbridge.report.facts import flattened
from peakbridge.report.templating import content_policy, style, templates

_FILTERS = {
    "min_datasets": "In too few datasets",
    "dataset_set_aside": "Its dataset was set aside",
    "max_missing_percent": "Missing in the study samples",
    "max_qc_missing_percent": "Missing in the QCs",
    "min_blank_ratio": "Too little above the blanks",
    "max_rsd": "RSD of the QCs",
    "max_d_ratio": "D-ratio",
    "min_linearity": "Not linear in the dilution series",
}


def harmonization_report(
    result: Harmonization, version: str, alignment_sections: Callable[[Alignment], str]
) -> str:
    parts = [
        {
            "polarity": f", {part.group.polarity}" if len(result.parts) > 1 else "",
            "analyses": analysis_sections(part.correction, part.filtering),
            "alignment": part.alignment and Markup(alignment_sections(part.alignment)),
        }
        for part in result.parts
    ]
    return (
        templates()
        .get_template("harmonization.html")
        .render(
            result=result,
            stats=result.stats,
            roles=result.samples["role"].value_counts().to_dict(),
            batches=result.samples["batch"].nunique(),
            filters=_FILTERS,
            parts=parts,
            params=list(flattened(result.params.model_dump(mode="json"))),
            version=version,
            style=style(),
            policy=content_policy(),
        )
    )
