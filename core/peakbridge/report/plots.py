"""The plots, by name."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, Literal, TypeVar, get_args

from peakbridge.alignment.results.alignment import Alignment
from peakbridge.errors import ParameterError
from peakbridge.report import link_plots, study_plots
from peakbridge.report.figures import Drawing, ImageFormat, as_image
from peakbridge.report.plot_data import LEAST_MERIT, AlignmentData, LinkData

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PlotName = Literal[
    "rt-curve",
    "rt-residuals",
    "mass-error",
    "abundance",
    "distribution",
    "match-rate",
    "features",
    "overlap",
    "coverage",
    "rt-drift",
    "mass-drift",
]
Of = TypeVar("Of", AlignmentData, LinkData)


@dataclass(frozen=True)
class Plot(Generic[Of]):
    draw: Callable[["Figure", Of], None]
    title: str
    caption: str

    def of(self, data: Of) -> Drawing:
        return lambda figure: self.draw(figure, data)


LINK_PLOTS: dict[PlotName, Plot[LinkData]] = {
    "rt-curve": Plot(
        link_plots.rt_curve,
        "Retention time curve",
        "Where a feature of one run is expected in the other. Matches should follow the curve"
        " along the whole run.",
    ),
    "rt-residuals": Plot(
        link_plots.rt_residuals,
        "Distance from the curve",
        "Matches should scatter evenly around zero. The farthest 1% may lie outside the plot.",
    ),
    "mass-error": Plot(
        link_plots.mass_error,
        "Mass error",
        "How far the partners' m/z values differ. An offset or a slope is a difference in"
        " calibration.",
    ),
    "abundance": Plot(
        link_plots.abundance,
        "Abundance agreement",
        "Each match's rank by abundance in both tables. Alike samples lie near the diagonal.",
    ),
    "distribution": Plot(
        link_plots.distribution,
        "Certainty of the pairs",
        f"The fewer pairs near the cut-off, the clearer the result. Unmatched pairs below"
        f" {LEAST_MERIT} are left out.",
    ),
    "match-rate": Plot(
        link_plots.match_rate,
        "Matches by abundance",
        "Faint features are often detected in one run only. Abundant ones should mostly find a"
        " partner.",
    ),
    "features": Plot(
        link_plots.features,
        "Matched and unmatched features",
        "A stretch without matches is a part of the run, or of the mass range, that the tables do"
        " not share.",
    ),
}
STUDY_PLOTS: dict[PlotName, Plot[AlignmentData]] = {
    "overlap": Plot(
        study_plots.overlap,
        "Overlap among datasets",
        "The features that two datasets share. A pale row and column is a dataset unlike the rest.",
    ),
    "coverage": Plot(
        study_plots.coverage,
        "Datasets per feature",
        "In how many datasets each merged feature was found.",
    ),
    "rt-drift": Plot(
        study_plots.rt_drift,
        "Retention time drift",
        "Each dataset's running median, before correction. Of many, the farthest are named.",
    ),
    "mass-drift": Plot(
        study_plots.mass_drift,
        "Mass drift",
        "Each dataset's running median, before correction.",
    ),
}


def plot(
    alignment: Alignment,
    name: PlotName,
    image_format: ImageFormat = "svg",
    *,
    dataset: int | None = None,
) -> bytes:
    """One plot of the report, as the content of an SVG or PNG file.

    In a study, the plots of one link need `dataset`.
    """
    for given, known in (name, get_args(PlotName)), (image_format, get_args(ImageFormat)):
        if given not in known:
            raise ParameterError(f"{str(given)[:40]!r} is unknown; use one of {', '.join(known)}.")
    whole = AlignmentData(alignment)
    if name in STUDY_PLOTS:
        return as_image(STUDY_PLOTS[name].of(whole), image_format)
    data = LinkData(whole, alignment.link(dataset))
    if data.link.pairing.model is None and name != "features":
        raise ParameterError(
            f"There is no plot {name!r}, because the tables could not be related; see `quality`."
            " The plot 'features' shows both tables.",
            code="no_model",
        )
    return as_image(LINK_PLOTS[name].of(data), image_format)


def link_plots_of(data: LinkData) -> list[PlotName]:
    """The plots of this link that have something to show."""
    if data.link.pairing.model is None:
        return ["features"]
    tables = data.whole.alignment.tables
    has_list = any(tables[dataset - 1].features.is_list for dataset in data.datasets)
    return [name for name in LINK_PLOTS if not (has_list and name in ("abundance", "match-rate"))]
