"""A harmonization as members, without the tables that it was given."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from peakbridge.alignment.params.parsing import parse_params
from peakbridge.alignment.run import tables_as_aligned
from peakbridge.analysis.run import parse_analysis_params
from peakbridge.harmonization.datasets import Group, by_polarity
from peakbridge.harmonization.params import HarmonizationParams
from peakbridge.harmonization.result import Harmonization, Part, choose_part
from peakbridge.harmonization.steps import Step
from peakbridge.harmonization.study_tables import StudyTables, ValueSource
from peakbridge.operations.result import Analysis, AnalysisQuality, Diagnostics
from peakbridge.records import Record
from peakbridge.saving.alignments import alignment_members, read_alignment
from peakbridge.saving.members import (
    Folder,
    Member,
    frame_member,
    given_params,
    record_member,
    within,
)
from peakbridge.saving.tables import open_table, table_members
from peakbridge.tables.options import Polarity
from peakbridge.tables.summary import Sample, TableSummary
from peakbridge.tables.table import FeatureTable


class _SavedAnalysis(Record):
    params: dict[str, Any]
    stats: dict[str, Any]
    warnings: list[str]
    quality: AnalysisQuality | None
    diagnostics: Diagnostics | None


class _SavedPart(Record):
    polarity: Polarity | None
    datasets: tuple[int, ...]
    split: list[int]
    """The datasets of which only this polarity's rows belong here."""
    samples: list[list[Sample]]
    steps: list[Step]
    folders: list[str]
    """Those of `alignment`, `correction`, `filtering` and `table` that exist."""


class _SavedHarmonization(Record):
    params: dict[str, Any]
    """Without the defaults. The steps have them in full."""
    summaries: list[TableSummary]
    """Of the tables, with what the study's sample sheet says."""
    parts: list[_SavedPart]
    steps: list[Step]
    warnings: tuple[str, ...]
    timings: dict[str, float]


def harmonization_members(result: Harmonization) -> Iterator[Member]:
    saved = _SavedHarmonization(
        params=given_params(result.params),
        summaries=[table.summary for table in result.tables],
        parts=[_saved_part(part, result.tables) for part in result.parts],
        steps=result.steps,
        warnings=result.warnings,
        timings=result.timings,
    )
    yield record_member("harmonization", saved)
    yield frame_member("features", result.features)
    yield frame_member("samples", result.samples)
    for number, part in enumerate(result.parts, 1):
        if part.alignment is not None:
            yield from within(f"parts/{number}/alignment", alignment_members(part.alignment))
        for name in ("correction", "filtering"):
            if (analysis := getattr(part, name)) is not None:
                yield from within(f"parts/{number}/{name}", _analysis_members(analysis))
        if part.table is not None:
            yield from within(f"parts/{number}/table", table_members(part.table))


def _saved_part(part: Part, tables: tuple[FeatureTable, ...]) -> _SavedPart:
    group, folders = part.group, ("alignment", "correction", "filtering", "table")
    own = zip(group.datasets, group.tables, strict=True)
    return _SavedPart(
        polarity=group.polarity,
        datasets=group.datasets,
        split=[n for n, table in own if table.removed is not tables[n - 1].removed],
        samples=part.samples,
        steps=part.steps,
        folders=[name for name in folders if getattr(part, name) is not None],
    )


def _analysis_members(analysis: Analysis) -> Iterator[Member]:
    own = {name: getattr(analysis, name) for name in _SavedAnalysis.model_fields}
    yield record_member(
        "analysis", _SavedAnalysis(**own | {"params": given_params(analysis.params)})
    )
    yield frame_member("results", analysis.results)
    assert analysis.samples is not None
    yield frame_member("samples", analysis.samples)


def read_harmonization(
    folder: Folder,
    tables: tuple[FeatureTable, ...],
    fetched: Callable[[FeatureTable], FeatureTable] = lambda table: table,
) -> Harmonization:
    """The final abundances stay in the folder, unless `fetched` takes them out."""
    saved = folder.record("harmonization", _SavedHarmonization)
    tables = _as_described(tables, saved)
    parts = []
    for number, part in enumerate(saved.parts, 1):
        own = folder.within(f"parts/{number}")
        source = _source(own, part, tables)
        alignment = None
        if "alignment" in part.folders:
            aligned = tables_as_aligned(source.group.tables, parse_params(part.steps[0].params))
            alignment = read_alignment(own.within("alignment"), aligned)
        correction, filtering = (
            _read_analysis(own.within(name)) if name in part.folders else None
            for name in ("correction", "filtering")
        )
        table = source.table and fetched(source.table)
        parts.append(
            Part(source.group, part.samples, alignment, correction, filtering, table, part.steps)
        )
    return Harmonization(
        tables=tables,
        params=HarmonizationParams.parse(saved.params),
        parts=tuple(parts),
        features=folder.frame("features"),
        samples=folder.frame("samples"),
        steps=saved.steps,
        warnings=saved.warnings,
        timings=saved.timings,
    )


def read_study_tables(folder: Folder, tables: tuple[FeatureTable, ...]) -> StudyTables:
    """The three tables alone, which is much less to read."""
    saved = folder.record("harmonization", _SavedHarmonization)
    tables = _as_described(tables, saved)
    sources = [
        _source(folder.within(f"parts/{number}"), part, tables)
        for number, part in enumerate(saved.parts, 1)
    ]
    return StudyTables(folder.frame("features"), folder.frame("samples"), sources)


def read_correction(folder: Folder, polarity: Polarity | None) -> Analysis | None:
    """One polarity's alone."""
    parts = folder.record("harmonization", _SavedHarmonization).parts
    at = choose_part([part.polarity for part in parts], polarity)
    if "correction" not in parts[at].folders:
        return None
    return _read_analysis(folder.within(f"parts/{at + 1}/correction"))


def _as_described(
    tables: tuple[FeatureTable, ...], saved: _SavedHarmonization
) -> tuple[FeatureTable, ...]:
    described = zip(tables, saved.summaries, strict=True)
    return tuple(replace(table, summary=summary) for table, summary in described)


def _source(folder: Folder, part: _SavedPart, tables: tuple[FeatureTable, ...]) -> ValueSource:
    def own_rows(dataset: int) -> FeatureTable:
        table = tables[dataset - 1]
        if dataset not in part.split:
            return table
        halves = by_polarity(table)
        return next((one for one in halves if one.summary.polarity == part.polarity), halves[0])

    group = Group(part.polarity, part.datasets, tuple(map(own_rows, part.datasets)))
    table = open_table(folder.within("table")) if "table" in part.folders else None
    return ValueSource(group, part.samples, table)


def _read_analysis(folder: Folder) -> Analysis:
    saved = folder.record("analysis", _SavedAnalysis)
    own: dict[str, Any] = dict(saved) | {"params": parse_analysis_params(saved.params)}
    return Analysis(**own, results=folder.frame("results"), samples=folder.frame("samples"))
