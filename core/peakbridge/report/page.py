"""The report as one HTML file."""

from collections.abc import Iterable, Mapping
from functools import partial

from peakbridge.alignment.results.alignment import Alignment
from peakbridge.alignment.results.link import Link
from peakbridge.alignment.warnings import reading_warnings
from peakbridge.harmonization.result import Harmonization
from peakbridge.operations.result import Analysis
from peakbridge.report import facts
from peakbridge.report.analysis_page import analysis_report
from peakbridge.report.harmonization_page import harmonization_report
from peakbridge.report.methods import methods_paragraph
from peakbridge.report.plot_data import AlignmentData, LinkData
from peakbridge.report.plots import LINK_PLOTS, STUDY_PLOTS, Of, Plot, PlotName, link_plots_of
from peakbridge.report.templating import Picture, content_policy, style, templates
from peakbridge.tables.options import TableOptions
from peakbridge.version import __version__

_LINKS_SHOWN = 2
_BY_CONCERN = ("failed", "doubtful", "good")


def html_report(
    alignment: Harmonization | Alignment | Analysis, *, version: str = __version__
) -> str:
    """A page that needs no other file and runs no script. The same result gives the same page.

    It takes a harmonization, an alignment, a correction or a quality check. `version` is the
    release that computed it, if another one did.
    """
    if isinstance(alignment, Analysis):
        return analysis_report(alignment, version)
    if isinstance(alignment, Harmonization):
        sections = partial(_alignment_html, version=version, whole_page=False)
        return harmonization_report(alignment, version, sections)
    return _alignment_html(alignment, version, whole_page=True)


def _alignment_html(alignment: Alignment, version: str, whole_page: bool) -> str:
    whole = AlignmentData(alignment)
    links = [LinkData(whole, link) for link in _weakest(alignment.links)]
    shown_with_inputs = set(reading_warnings(alignment.tables))
    related = any(link.pairing.model is not None for link in alignment.links)
    return (
        templates()
        .get_template("report.html")
        .render(
            alignment=alignment,
            whole_page=whole_page,
            warnings=[each for each in alignment.warnings if each not in shown_with_inputs],
            is_study=whole.is_study,
            merit=whole.merit,
            key_figures=facts.key_figures(whole),
            datasets=facts.dataset_facts(whole),
            study_pictures=_pictures(STUDY_PLOTS, STUDY_PLOTS, whole)
            if whole.is_study and related
            else [],
            links=[(one.link, _pictures(LINK_PLOTS, _shown(one), one)) for one in links],
            calls=facts.closest_calls(alignment),
            reviewed=facts.reviewed_pairs(alignment),
            params=list(facts.flattened(alignment.params.model_dump(mode="json"))),
            usual_options=dict(facts.flattened(TableOptions().model_dump(mode="json"))),
            flattened=facts.flattened,
            methods=methods_paragraph(alignment, version),
            version=version,
            style=style(),
            policy=content_policy(),
        )
    )


def _weakest(links: Iterable[Link]) -> list[Link]:
    """The links that are shown in full."""

    def concern(link: Link) -> tuple[int, float]:
        return _BY_CONCERN.index(link.quality.verdict), link.quality.share_matched

    return sorted(sorted(links, key=concern)[:_LINKS_SHOWN], key=lambda link: link.dataset)


def _shown(data: LinkData) -> list[PlotName]:
    names = link_plots_of(data)
    in_brief: list[PlotName] = [name for name in names if name != "features"]
    return (in_brief or names) if data.whole.is_study else names


def _pictures(
    plots: Mapping[PlotName, Plot[Of]], names: Iterable[PlotName], data: Of
) -> list[Picture]:
    return [
        Picture.of(plots[name].draw(data), name, plots[name].title, plots[name].caption)
        for name in names
    ]
