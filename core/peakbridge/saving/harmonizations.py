"""A harmonization as members, without the tables that it was given."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from peakbridge.alignment.params.parsing import parse_params
from peakbridge.alignment.run import tables_as_aligned
from peakbridge.analysis.run import parse_analysis_params
from peakbridge.harmonization.datasets import Group, dataset_names, own_rows
from peakbridge.harmonization.definition import Definition, StudyRecord
from peakbridge.harmonization.params import HarmonizationParams
from peakbridge.harmonization.result import Harmonization, Part, choose_part, no_retired_ids
from peakbridge.harmonization.steps import HarmonizationQuality, Step
from peakbridge.harmonization.study_tables import StudyTables, ValueSource, no_changes
from peakbridge.naming.run import no_entries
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
from peakbridge.saving.tables import open_table, saved_arrivals, table_members
from peakbridge.tables.cells_on_disk import in_memory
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
    record: StudyRecord | None = None
    """Release 0.2.0 saved none, nor the tables `changes` and `retired`."""
    libraries: int = 0
    """How many folders `libraries/N` there are. With any, there is a table `library_entries`."""

    def study_record(self, tables: tuple[FeatureTable, ...]) -> StudyRecord:
        return self.record or StudyRecord(datasets=dataset_names(tables))


def harmonization_members(result: Harmonization) -> Iterator[Member]:
    saved = _SavedHarmonization(
        params=given_params(result.params),
        summaries=[table.summary for table in result.tables],
        parts=[_saved_part(part, result.tables) for part in result.parts],
        steps=result.steps,
        warnings=result.warnings,
        timings=result.timings,
        record=result.record,
        libraries=len(result.libraries),
    )
    yield record_member("harmonization", saved)
    for name in ("features", "samples", "changes", "retired"):
        yield frame_member(name, getattr(result, name))
    if result.libraries:
        yield frame_member("library_entries", result.library_entries)
    for number, library in enumerate(result.libraries, 1):
        yield from within(f"libraries/{number}", table_members(library))
    for number, part in enumerate(result.parts, 1):
        if part.alignment is not None:
            yield from within(f"parts/{number}/alignment", alignment_members(part.alignment))
        for name in ("correction", "filtering"):
            if (analysis := getattr(part, name)) is not None:
                yield from within(f"parts/{number}/{name}", _analysis_members(analysis))
        if part.table is not None:
            yield from within(f"parts/{number}/table", table_members(part.table, part.arrivals))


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
        arrivals = saved_arrivals(source.table) if source.table else None
        analyses = correction, filtering
        parts.append(
            Part(source.group, part.samples, alignment, *analyses, table, part.steps, arrivals)
        )
    changes, retired = _history(folder, saved)
    return Harmonization(
        tables=tables,
        params=HarmonizationParams.parse(saved.params),
        parts=tuple(parts),
        features=folder.frame("features"),
        samples=folder.frame("samples"),
        steps=saved.steps,
        warnings=saved.warnings,
        timings=saved.timings,
        record=saved.study_record(tables),
        changes=changes,
        retired=retired,
        libraries=_libraries(folder, saved),
        library_entries=_library_entries(folder, saved),
    )


def read_definition(folder: Folder, tables: tuple[FeatureTable, ...]) -> Definition:
    """The definition alone, which is enough to plan the next version."""
    saved = folder.record("harmonization", _SavedHarmonization)
    tables = _as_described(tables, saved)
    return Definition(
        tables,
        tuple(_group(part, tables) for part in saved.parts),
        tuple(part.samples for part in saved.parts),
        HarmonizationParams.parse(saved.params),
        saved.study_record(tables),
        HarmonizationQuality.of(saved.steps, name_polarity=False).verdict == "failed",
        _libraries(folder, saved),
    )


def _libraries(folder: Folder, saved: _SavedHarmonization) -> tuple[FeatureTable, ...]:
    folders = (folder.within(f"libraries/{n}") for n in range(1, saved.libraries + 1))
    return tuple(in_memory(open_table(own)) for own in folders)


def _library_entries(folder: Folder, saved: _SavedHarmonization) -> pd.DataFrame:
    return folder.frame("library_entries") if saved.libraries else no_entries()


def read_changes(folder: Folder) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables `changes` and `retired` alone."""
    return _history(folder, folder.record("harmonization", _SavedHarmonization))


def _history(folder: Folder, saved: _SavedHarmonization) -> tuple[pd.DataFrame, pd.DataFrame]:
    if saved.record is None:
        return no_changes(), no_retired_ids()
    return folder.frame("changes"), folder.frame("retired")


def read_study_tables(folder: Folder, tables: tuple[FeatureTable, ...]) -> StudyTables:
    """The tables of the result alone, which is much less to read."""
    saved = folder.record("harmonization", _SavedHarmonization)
    tables = _as_described(tables, saved)
    sources = [
        _source(folder.within(f"parts/{number}"), part, tables)
        for number, part in enumerate(saved.parts, 1)
    ]
    changes, entries = _history(folder, saved)[0], _library_entries(folder, saved)
    return StudyTables(folder.frame("features"), folder.frame("samples"), sources, changes, entries)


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


def _group(part: _SavedPart, tables: tuple[FeatureTable, ...]) -> Group:
    pieces = (
        own_rows(tables[number - 1], part.polarity) if number in part.split else tables[number - 1]
        for number in part.datasets
    )
    return Group(part.polarity, part.datasets, tuple(pieces))


def _source(folder: Folder, part: _SavedPart, tables: tuple[FeatureTable, ...]) -> ValueSource:
    table = open_table(folder.within("table")) if "table" in part.folders else None
    return ValueSource(_group(part, tables), part.samples, table)


def _read_analysis(folder: Folder) -> Analysis:
    saved = folder.record("analysis", _SavedAnalysis)
    own: dict[str, Any] = dict(saved) | {"params": parse_analysis_params(saved.params)}
    return Analysis(**own, results=folder.frame("results"), samples=folder.frame("samples"))
