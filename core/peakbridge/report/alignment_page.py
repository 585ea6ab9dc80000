"""The report of an alignment."""

from collections.abc import Iterable, Mapping

from markupsafe import Markup

from peakbridge.alignment.results.alignment import Alignment
from peakbridge.alignment.results.link import Link
from peakbridge.alignment.warnings import reading_warnings
from peakbridge.report import facts
from peakbridge.report.methods import methods_paragraph
from peakbridge.report.plot_data import AlignmentData, LinkData
from peakbridge.report.plots import LINK_PLOTS, STUDY_PLOTS, Of, Plot, PlotName, link_plots_of
from peakbridge.report.templating import Picture, render
from peakbridge.tables.options import TableOptions

_LINKS_SHOWN = 2
_BY_CONCERN = ("failed", "doubtful", "good")


def alignment_report(alignment: Alignment, version: str, whole_page: bool = True) -> Markup:
    """A page, or sections for another's."""
    whole = AlignmentData(alignment)
    links = [LinkData(whole, link) for link in _weakest(alignment.links)]
    shown_with_inputs = set(reading_warnings(alignment.tables))
    related = any(link.pairing.model is not None for link in alignment.links)
    return render(
        "alignment.html",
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
        Picture.of(plots[name].of(data), name, plots[name].title, plots[name].caption)
        for name in names
    ]
