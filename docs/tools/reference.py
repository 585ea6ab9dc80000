"""Write the generated pages of docs/reference/: `python -m docs.tools.reference`."""

from collections.abc import Iterator
from pathlib import Path

from docs.tools import DOCS
from docs.tools.commands import command_sections, exit_statuses
from docs.tools.contract import columns, contract, route_sections
from docs.tools.markdown import (
    anchor,
    code,
    docstring,
    heading,
    module_details,
    table,
)
from docs.tools.models import Titles, model_sections, settings_table
from docs.tools.python_names import module_sections
from peakbridge import AutoParams, HarmonizationParams, TableLimits, TableOptions, analysis
from peakbridge.alignment.params import auto, classic
from peakbridge.chemistry.on_tables import annotation, network, standard_search, time_conversion
from peakbridge.correction.params import ByColumn, ByStandards
from peakbridge.export.registry import study_formats
from peakbridge.harmonization.delivery_params import DeliveryParams
from peakbridge.naming.params import NamingParams
from peakbridge.quality.samples.roles import SampleRoles
from peakbridge.report.plots import LINK_PLOTS, STUDY_PLOTS
from peakbridge.simulate import SimulationParams
from peakbridge.tables.layouts.catalogue import known_formats
from peakbridge.tables.options import DuplicateOptions, SheetColumns
from peakbridge_service.settings import Settings

NOTICE = "<!-- Generated from the code by `python -m docs.tools.reference`. Do not edit. -->"

MODELS: dict[str, Titles] = {
    "reading": {
        TableOptions: "Reading options",
        DuplicateOptions: "Duplicates",
        SheetColumns: "Sheet columns",
        TableLimits: "Limits",
    },
    "parameters": {
        HarmonizationParams: "Harmonization",
        AutoParams: "Alignment",
        auto.Landmark: "Landmarks of two tables",
        auto.StudyLandmark: "Landmarks of any tables",
        analysis.CorrectionParams: "Correction",
        ByStandards: "Normalising by standards",
        ByColumn: "Normalising by a column",
        analysis.QualityParams: "Quality filters",
        NamingParams: "Naming",
        DeliveryParams: "Delivery",
        SampleRoles: "Sample roles",
    },
    "classic": {
        classic.ClassicParams: "Classic parameters",
        classic.GroupingParams: "`grouping`",
        classic.AnchorParams: "`anchors`",
        classic.FitParams: "`fit`",
        classic.ScoreParams: "`score`",
        classic.MzShiftParams: "`mz_shift_fit`",
        classic.WeightSearchParams: "`weight_search`",
        classic.LabelParams: "`labels`",
        classic.ReduceParams: "`reduce`",
        classic.MeanParams: "`means`",
    },
    "analyses": {
        analysis.AnnotationParams: "Annotation",
        annotation.Substitution: "Substitutions",
        analysis.StandardsParams: "Standards",
        standard_search.Standard: "Your own standards",
        analysis.NetworkParams: "Network",
        network.Transformation: "Transformations",
        analysis.RetentionIndexParams: "Retention index",
        time_conversion.IndexStandard: "Index standards",
        analysis.MobilityParams: "Mobility",
        time_conversion.MobilityMarker: "Mobility markers",
        SimulationParams: "Simulation",
    },
}
_LINKS: dict[type, str] = {
    model: f"[{title}]({page}.md{anchor(title)})"
    for page, titles in MODELS.items()
    for model, title in titles.items()
}
_READING_RULES = {
    "Files": "grids.source",
    "Numbers": "grids.numbers",
    "Odd rows": "values.coordinates",
    "Columns that are no samples": "columns.non_sample_columns",
    "A second block of columns": "columns.second_blocks",
    "Fill values": "values.fill_values",
    "Minutes or seconds": "values.rt_unit",
    "Polarity": "values.polarity",
    "Filters": "values.filters",
    "Sample sheets": "sample_sheets.sample_facts",
    "The columns of a sample sheet": "sample_sheets.sheet_columns",
    "One sheet for several tables": "sample_sheets.lines_per_table",
    "A result's samples as a sheet": "sample_sheets.returned_samples",
    "Masses and formulas": "values.masses",
    "Annotations and mobility": "values.extras",
    "Spectra": "values.spectrum_file",
    "Abundances in a second file": "values.companion",
    "Long form": "layouts.long_form",
    "Samples in rows": "layouts.transposed",
    "Tables that Peakbridge wrote": "values.peakbridge_exports",
}
_OUTPUT_FORMATS = {
    "General formats": "export.formats",
    "Text in spreadsheets": "export.delimited",
    "The delivery": "export.delivery_package",
    "What is delivered": "harmonization.delivery",
    "Deposits": "export.deposit",
    "mzTab-M": "export.mztab",
    "MetaboAnalyst and Workflow4Metabolomics": "export.for_statistics",
    "metabCombiner's layout": "export.grouped",
    "The saved study": "saving.file",
}


def _commands() -> Iterator[str]:
    yield "# Commands"
    yield (
        "Where a flag takes a value for each table, give the values in the order of the tables,"
        " with `-` for none. Repeat the flag for each value, or name the tables first and give all"
        " values after one flag. The commands of the service also read the [settings](settings.md),"
        " and the others heed those that limit a table's size."
    )
    yield from command_sections()
    yield from ("## Exit status", exit_statuses())


def _reading() -> Iterator[str]:
    yield from ("# Input formats and reading options", "## Formats")
    yield "A format is recognised by its content, and `peakbridge inspect` shows its name."
    rows = [
        (
            one.program,
            code(one.name),
            one.rt_unit or "detected",
            one.note + " No real export has been tested." * one.untested,
        )
        for one in sorted(known_formats(), key=lambda one: one.program.lower())
    ]
    yield table(("Program", "Name", "RT unit", "Notes"), rows)
    yield from model_sections(MODELS["reading"], _LINKS)
    yield "## How a file is read"
    for title, module in _READING_RULES.items():
        yield from (heading(3, title), module_details(f"peakbridge.tables.{module}"))


def _parameters() -> Iterator[str]:
    yield "# Parameters"
    yield (
        "`harmonize` takes the sections below, and `align` takes the parameters of an alignment"
        " directly. All are optional. [The classic method](classic.md) has parameters of its own."
    )
    yield from model_sections(MODELS["parameters"], _LINKS)
    yield "## Failed injections"
    yield module_details("peakbridge.quality.samples.failed_injections")


def _classic() -> Iterator[str]:
    yield from ("# The classic method", module_details("peakbridge.alignment.classic.method"))
    yield from model_sections(MODELS["classic"], _LINKS)


def _analyses() -> Iterator[str]:
    yield "# Analyses and simulation"
    yield (
        "These are the parameters of the [chemical analyses](../how-to/analyses.md) and of"
        " [`simulate`](python.md#simulate). The operations `correction` and `quality`, and the"
        " sample roles, are under [Parameters](parameters.md)."
    )
    yield from model_sections(MODELS["analyses"], _LINKS)


def _columns() -> Iterator[str]:
    yield "# Result columns"
    yield (
        "The tables have the same columns in [files](files.md), in Python and over HTTP. The first"
        " two come from `harmonize`, and the others from `align`."
    )
    yield from ("## Features", *columns("StudyFeature"))
    yield from ("## Samples", *columns("StudySample"))
    yield from ("## Library entries", *columns("LibraryEntry"))
    yield from ("## The merged table", *columns("Line"))
    yield from ("## Pairs and matches", *columns("Pair"))
    yield from ("## Unmatched", *columns("Unmatched"))
    yield module_details("peakbridge.alignment.results.unmatched")
    yield from ("## Split peaks", module_details("peakbridge.alignment.results.split_peaks"))
    yield from ("## Anchors", *columns("Anchor"))
    yield from ("## An alignment's verdict", *columns("Quality"))


def _exports() -> Iterator[str]:
    yield "# Output formats and plots"
    yield (
        "These are the formats of a whole result. A format's warnings are printed by the command,"
        " sent in `Peakbridge-Warning` headers over HTTP, and returned by"
        " [`export_result`](python.md#export_result)."
    )
    formats = [
        (code(name), entry.only_for or "either", f"{entry.title}. {entry.description}")
        for name, entry in (study_formats("harmonization") | study_formats("alignment")).items()
    ]
    yield table(("Name", "Of which result", "What it is"), formats)
    for title, module in _OUTPUT_FORMATS.items():
        yield from (heading(2, title), module_details(f"peakbridge.{module}"))
    yield "## Plots"
    yield (
        "Each plot of an alignment's report can be had alone as SVG or PNG, from"
        " [`plot`](python.md#plot) or from its [route](routes.md#reports)."
    )
    rows = [
        (code(name), about, f"{plot.title}. {plot.caption}")
        for about, plots in (("one link", LINK_PLOTS), ("all datasets", STUDY_PLOTS))
        for name, plot in plots.items()
    ]
    yield table(("Name", "Of", "What it shows"), rows)


def _python() -> Iterator[str]:
    yield "# Python"
    yield "Later releases keep the names on this page. Every other module may change."
    yield from module_sections(_LINKS)


def _routes() -> Iterator[str]:
    yield "# HTTP routes"
    yield (
        "A running server describes every field at `/docs`, and `openapi/openapi.json` is the same"
        " contract. [Call the service from a LIMS](../how-to/lims.md) is the place to start."
    )
    yield contract()["info"]["description"].partition("\n\n")[2]
    yield from route_sections()


def _settings() -> Iterator[str]:
    yield from ("# Settings", docstring(Settings), settings_table())


def generated_pages() -> dict[Path, str]:
    pages = {
        "commands": _commands(),
        "reading": _reading(),
        "parameters": _parameters(),
        "classic": _classic(),
        "analyses": _analyses(),
        "columns": _columns(),
        "exports": _exports(),
        "python": _python(),
        "routes": _routes(),
        "settings": _settings(),
    }
    return {DOCS / f"reference/{name}.md": _joined(blocks) for name, blocks in pages.items()}


def _joined(blocks: Iterator[str]) -> str:
    return "\n\n".join(block.strip() for block in (NOTICE, *blocks) if block) + "\n"


if __name__ == "__main__":
    for path, text in generated_pages().items():
        path.write_text(text, encoding="utf-8")
