"""Read a feature table from a file or a data frame."""

import os
from collections.abc import Mapping
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from peakbridge.tables.features import Features
from peakbridge.tables.grids.source import Opened, Source, open_source
from peakbridge.tables.layouts.detect import detect_layout, has_coordinates
from peakbridge.tables.layouts.layout import Layout
from peakbridge.tables.limits import TableLimits
from peakbridge.tables.options import TableOptions
from peakbridge.tables.patterns import ColumnFinder
from peakbridge.tables.samples import apply_sample_sheet
from peakbridge.tables.spectra import spectrum_count
from peakbridge.tables.summary import PreviewFeature, TableSummary
from peakbridge.tables.table import CellsInMemory, FeatureTable
from peakbridge.tables.values.contents import ContentReader, Contents, faults_of
from peakbridge.tables.values.filters import duplicates_warning, filter_features
from peakbridge.tables.values.rt_unit import PER_MINUTE, find_rt_unit

_PREVIEWED = 5
_TWO_FILE_FORMAT = "w4m_variableMetadata_plus_dataMatrix"


def read_table(
    source: Source,
    options: TableOptions | Mapping[str, Any] | None = None,
    *,
    name: str | None = None,
    companion: Source | None = None,
    sample_sheet: Source | None = None,
    limits: TableLimits | None = None,
) -> FeatureTable:
    """Read a peak picker's export or a plain table. No row is dropped unless `options` ask.

    `source` is a path, a binary file or a data frame; so are `companion`, a second table that
    holds the abundances, and `sample_sheet`. The result's `summary` says how it was read.
    A table that cannot be read raises `TableError`, and one that is too large `LimitError`.

    >>> import io
    >>> table = read_table(io.BytesIO(b"m/z;RT (s);S1;S2\\n180,0634;90;1200;NA\\n"))
    >>> table.features.rt.tolist(), table.sample_names
    ([1.5], ['S1', 'S2'])
    """
    options, limits = TableOptions.parse(options), limits or TableLimits()
    reader = ContentReader(options, limits, ColumnFinder(limits))
    companion_sha256 = sample_sheet_sha256 = None
    with open_source(source, options, limits) as opened:
        layout = detect_layout(opened.grids, options, reader.finder)
        if companion is None:
            contents = reader.read(layout, None)
        else:
            layout, contents, companion_sha256 = _read_pair(reader, layout, companion)
    samples, warnings = contents.samples, [opened.warning, *layout.warnings]
    if sample_sheet is not None:
        with faults_of("sample sheet"), _open_beside(sample_sheet, reader) as sheet:
            samples, about_sheet = apply_sample_sheet(samples, sheet.grids[0], limits)
        sample_sheet_sha256 = sheet.sha256
        warnings += about_sheet

    features = contents.features
    rt_unit, about_unit = find_rt_unit(features.rt, layout, contents.columns.rt, options.rt_unit)
    features = replace(features, rt=features.rt / PER_MINUTE[rt_unit])
    filtered = filter_features(features, contents.matrix, options)
    warnings += [about_unit, duplicates_warning(filtered.counts)]
    cells = CellsInMemory(features.row, contents.matrix, contents.extras, contents.spectra)
    summary = TableSummary(
        name=name or _name_of(source),
        sha256=opened.sha256,
        companion_sha256=companion_sha256,
        sample_sheet_sha256=sample_sheet_sha256,
        format=layout.format.name,
        encoding=opened.encoding,
        sheet=layout.grid.sheet,
        rt_unit=rt_unit,
        polarity=options.polarity or contents.polarity,
        spectrum_count=spectrum_count(cells.spectra(filtered.features.row)),
        columns=contents.columns,
        samples=samples,
        options=options.model_dump(mode="json"),
        stats=filtered.counts,
        preview=_preview(features),
        warnings=[warning for warning in warnings if warning],
    )
    return FeatureTable(summary, filtered.features, filtered.removed, cells)


def _read_pair(
    reader: ContentReader, layout: Layout, companion: Source
) -> tuple[Layout, Contents, str | None]:
    """The two files may come in either order. The hash is of the one given as the companion."""
    options, finder = reader.options, reader.finder
    with ExitStack() as stack:
        with faults_of("companion"):
            opened = stack.enter_context(_open_beside(companion, reader))
            other = detect_layout(opened.grids, options, finder)
        if not has_coordinates(layout, options, finder) and has_coordinates(other, options, finder):
            layout, other = other, layout
        if layout.format.name in ("plain", "camera_peak_list", "xcms_peak_table"):
            layout.format = replace(layout.format, name=_TWO_FILE_FORMAT)
        contents = reader.read(layout, other)
    layout.warnings += other.warnings
    return layout, contents, opened.sha256


def _open_beside(source: Source, reader: ContentReader) -> AbstractContextManager[Opened]:
    """`sheet` is about the table's own workbook alone."""
    return open_source(source, reader.options.model_copy(update={"sheet": None}), reader.limits)


def _name_of(source: Source) -> str:
    if not isinstance(source, str | os.PathLike):
        return "table"
    stem = PurePath(PurePath(source).name.removesuffix(".gz")).stem
    return os.fsencode(stem).decode(errors="replace")  # a file's name need not be UTF-8


def _preview(features: Features) -> list[PreviewFeature]:
    return [
        PreviewFeature(row=line + 1, mz=features.mz[line], rt=features.rt[line])
        for line in range(min(_PREVIEWED, len(features)))
    ]
