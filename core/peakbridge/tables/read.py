"""Read a feature table from a file or a data frame."""

import os
from collections.abc import Mapping
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np

from peakbridge.errors import TableError
from peakbridge.tables.column_patterns import ColumnFinder
from peakbridge.tables.features import Features
from peakbridge.tables.files.opening import FileSource, open_file
from peakbridge.tables.grids.source import Opened, Source, open_source
from peakbridge.tables.layouts.detect import detect_layout, has_coordinates
from peakbridge.tables.layouts.layout import Layout
from peakbridge.tables.layouts.own_results import hint_for_own_files, refuse_own_file
from peakbridge.tables.limits import TableLimits
from peakbridge.tables.options import TableOptions
from peakbridge.tables.polarity_words import polarity_in_names
from peakbridge.tables.sample_sheets.sample_facts import apply_sample_sheet, sheet_grid, sheet_rows
from peakbridge.tables.spectra import spectrum_count
from peakbridge.tables.summary import PreviewFeature, TableSummary
from peakbridge.tables.table import CellsInMemory, FeatureTable
from peakbridge.tables.values.contents import ContentReader, Contents, faults_of
from peakbridge.tables.values.fill_values import remove_fill_values
from peakbridge.tables.values.filters import duplicates_warning, filter_features
from peakbridge.tables.values.peakbridge_exports import OwnColumns
from peakbridge.tables.values.polarity import SIGNS
from peakbridge.tables.values.rt_unit import PER_MINUTE, find_rt_unit
from peakbridge.tables.values.scale import undo_scale, value_doubts
from peakbridge.tables.values.spectral_library import library_grid
from peakbridge.tables.values.spectrum_file import join_spectra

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
    spectra: FileSource | None = None,
) -> FeatureTable:
    """Read a peak picker's export or a plain table. No row is dropped unless `options` ask.

    `source` is a path, a binary file or a data frame; so are `companion`, a second table that
    holds the abundances, and `sample_sheet`. `spectra` is an MGF or MSP file of the same features.
    The result's `summary` says how it was read.
    A table that cannot be read raises `TableError`, and one that is too large `LimitError`.

    >>> import io
    >>> table = read_table(io.BytesIO(b"m/z;RT (s);S1;S2\\n180,0634;90;1200;NA\\n"))
    >>> table.features.rt.tolist(), table.sample_names
    ([1.5], ['S1', 'S2'])
    """
    options, limits = TableOptions.parse(options), limits or TableLimits()
    reader = ContentReader(options, limits, ColumnFinder(limits))
    companion_sha256 = sample_sheet_sha256 = None
    with hint_for_own_files(source), open_source(source, options, limits, library_grid) as opened:
        layout = detect_layout(opened.grids, options, reader.finder, limits)
        if companion is None:
            is_located = has_coordinates(layout, options, reader.finder)
            if not (options.mz or options.samples):
                refuse_own_file(layout, lacks_coordinates=not is_located)
            contents = reader.read(layout, None)
        else:
            layout, contents, companion_sha256 = _read_pair(reader, layout, companion)
        own = OwnColumns.read(layout, limits)
    samples, warnings = contents.samples, [opened.warning, *layout.warnings]
    if sample_sheet is not None and not samples:
        raise TableError(
            "The table has no column of abundances, so there is no sample for the sample sheet to "
            "describe. Check that the export is complete, or name its samples in `samples`.",
            code="no_samples",
        )
    if sample_sheet is not None:
        with faults_of("sample sheet"), _open_beside(sample_sheet, reader) as sheet:
            samples, about_sheet = apply_sample_sheet(
                samples,
                sheet_rows(sheet_grid(sheet.grids), limits, options.sheet_columns),
                name or _name_of(source),
            )
        sample_sheet_sha256 = sheet.sha256
        warnings += about_sheet

    features, odd, shown = contents.features, contents.odd, contents.polarity
    rt_unit, about_unit = find_rt_unit(
        features.rt[~odd], layout, contents.columns.rt, options.rt_unit
    )
    features = replace(features, rt=features.rt / PER_MINUTE[rt_unit])
    all_spectra, spectra_sha256 = contents.spectra, None
    if spectra is not None:
        with faults_of("spectra file"), open_file(spectra, limits) as file:
            all_spectra, about_spectra = join_spectra(file, features, neutral=contents.neutral)
        spectra_sha256 = file.sha256
        warnings += about_spectra
    excluded = {"invalid": odd, "no_adduct": contents.lacks_adduct}
    if shown.signs is not None and options.polarity:
        excluded["polarity"] = shown.signs == -SIGNS[options.polarity]
    extras = contents.extras
    # What Peakbridge has imputed is marked as such.
    is_marked = own is not None or "imputed" in layout.names
    if options.fill_value is not None or not is_marked:
        warnings += [remove_fill_values(contents.matrix, options.fill_value)]
    undo_scale(contents.matrix, options.scale)
    doubts = [*layout.doubts, *value_doubts(contents.matrix, samples, options.scale)]
    filtered = filter_features(features, contents.matrix, extras.mobility, excluded, options)
    warnings += [None if "polarity" in excluded else shown.warning]
    warnings += [about_unit, duplicates_warning(filtered.counts)]
    polarity = options.polarity or shown.polarity
    if polarity is None and shown.warning is None:
        files = f"{name or ''} {_name_of(source)}"
        polarity = polarity_in_names(files, [sample.name for sample in samples])
    cells = CellsInMemory(features.row, contents.matrix, extras.frame, all_spectra)
    summary = TableSummary(
        name=name or _name_of(source),
        sha256=opened.sha256,
        companion_sha256=companion_sha256,
        sample_sheet_sha256=sample_sheet_sha256,
        spectra_sha256=spectra_sha256,
        format=layout.format.name,
        encoding=opened.encoding,
        sheet=layout.grid.sheet,
        rt_unit=rt_unit,
        polarity=None if contents.neutral else polarity,
        both_polarities=shown.signs is not None and not options.polarity,
        neutral=contents.neutral,
        mobility_kind=extras.mobility_kind,
        spectrum_count=spectrum_count(cells.spectra(filtered.features.row)),
        columns=contents.columns,
        samples=samples,
        options=options.model_dump(mode="json"),
        stats=filtered.counts,
        preview=_preview(features.take(np.flatnonzero(~odd)[:_PREVIEWED])),
        warnings=list(dict.fromkeys([*filter(None, warnings), *(one.message for one in doubts)])),
        doubts=doubts,
    )
    table = FeatureTable(summary, filtered.features, filtered.removed, cells)
    return table if own is None else own.restored(table, cells)


def _read_pair(
    reader: ContentReader, layout: Layout, companion: Source
) -> tuple[Layout, Contents, str | None]:
    """The two files may come in either order. The hash is of the one given as the companion."""
    options, finder = reader.options, reader.finder
    with ExitStack() as stack:
        with faults_of("companion"):
            opened = stack.enter_context(_open_beside(companion, reader))
            other = detect_layout(opened.grids, options, finder, reader.limits)
        if not has_coordinates(layout, options, finder) and has_coordinates(other, options, finder):
            layout, other = other, layout
        if layout.format.name in ("plain", "camera_peak_list", "xcms_peak_table"):
            layout.format = replace(layout.format, name=_TWO_FILE_FORMAT)
        contents = reader.read(layout, other)
    layout.warnings += other.warnings
    layout.doubts += other.doubts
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
        PreviewFeature(row=row, mz=mz, rt=rt)
        for row, mz, rt in zip(features.row.tolist(), features.mz, features.rt, strict=True)
    ]
