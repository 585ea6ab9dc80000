"""Tables with a row for each feature and sample, as Skyline, TASQ and El-MAVEN write them.

Such a table is recognised by a column like `sample` or `Replicate` beside one like `Area`, and is
reported as `long_form` unless its program is known. Rows are one feature if their keys, names,
adducts and transitions agree. Its m/z, RT and mobility are their medians, and `row` counts the
features as they first appear. A row of zeros is a missing value, and one that names no sample is
skipped with a warning. Two different abundances for one feature and sample are refused.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from unicodedata import normalize

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from peakbridge.arrays import Floats, Ints
from peakbridge.errors import TableError
from peakbridge.records import Reason
from peakbridge.tables.column_patterns import ColumnFinder
from peakbridge.tables.grids.numbers import MISSING, DecimalMark, parse_numbers
from peakbridge.tables.grids.typed import table_grid
from peakbridge.tables.layouts.catalogue import common, sample_fact_spellings, squashed
from peakbridge.tables.layouts.header import decimal_of, layout_under
from peakbridge.tables.layouts.layout import Layout
from peakbridge.tables.layouts.spellings import annotation_kind, mobility_kind
from peakbridge.tables.limits import TableLimits
from peakbridge.tables.options import TableOptions
from peakbridge.tables.wording import quoted

_LEAST_FILLED = 0.55
_CERTAIN_REPEATS = 1.5
_WIDEST_MZ_SPREAD = 0.5
_ROW_NUMBERS = ("index", "row", "rownames", "rowname", "unnamed0", "indexlevel0", "peakid")
_NO_NAME = (*MISSING, "unknown")


@dataclass(frozen=True)
class _Parts:
    """The columns of a long table, by what they say."""

    sample: int
    abundance: int
    mz: int
    rt: int
    identity: list[int]
    """Together they tell the features apart."""
    others: list[int]
    """Each may describe the feature or the sample."""


def pivoted(
    layout: Layout,
    coordinates: dict[str, int],
    options: TableOptions,
    finder: ColumnFinder,
    limits: TableLimits,
) -> Layout | None:
    """The table with a column for each sample, or None if it is not in long form."""
    parts = _find_parts(layout, coordinates, options, finder)
    if parts is None:
        return None
    decimal = options.decimal or decimal_of(layout, (parts.mz, parts.rt))
    rows = _LongRows(layout, parts, decimal, limits)
    # A column whose cells hardly repeat is itself a sample, or a remark.
    has_samples = 1 < len(rows.sample_names) <= len(rows.sample) / _CERTAIN_REPEATS
    feature = rows.features() if has_samples else None
    if feature is None:
        return None
    if len(skipped := rows.without_sample):
        layout.warnings.append(
            f"Rows that name no sample were skipped: {len(skipped):,}, from row {skipped[0]} on."
        )
    first = np.unique(feature, return_index=True)[1]
    limits.check("max_features", len(first), "features")
    limits.check("max_samples", len(rows.sample_names), "samples")
    limits.check("max_cells", len(first) * len(rows.sample_names), "abundance cells")
    described = rows.feature_columns(feature, first)
    matrix = np.full((len(rows.sample_names), len(first)), np.nan)
    measured = ~np.isnan(rows.abundance)
    matrix[rows.sample[measured], feature[measured]] = rows.abundance[measured]
    names = [*(layout.names[column] for column in described), *rows.sample_names]
    grid = table_grid(names, [*described.values(), *map(pa.array, matrix)], layout.grid.sheet)
    wide = replace(layout_under(grid, names), format=layout.format, warnings=layout.warnings)
    if wide.format.name == "plain":
        wide.format = replace(wide.format, name="long_form")
    wide.samples = list(range(len(described), len(names)))
    wide.chose_measure = _measure_option(layout, options) is not None
    for column in sorted(set(parts.others) - described.keys()):
        for at, text in zip(wide.samples, rows.by_sample(column), strict=False):
            wide.note_label(at, layout.names[column], text)
    return wide


def _find_parts(
    layout: Layout, coordinates: dict[str, int], options: TableOptions, finder: ColumnFinder
) -> _Parts | None:
    keys = [squashed(name) for name in layout.names]

    def named(spellings: Iterable[str]) -> list[int]:
        return [keys.index(spelling) for spelling in spellings if spelling in keys]

    samples, measure = named(common("sample")), _measure_option(layout, options)
    measures = named(common("abundance")) if measure is None else [measure]
    if not samples or not measures or samples[0] in measures:
        return None
    free = dict(enumerate(layout.names))
    given = (finder.first(words, free) for words in (options.key, options.id) if words)
    identity = {column for column in given if column is not None}
    for role in ("key", "id", "adduct"):
        spellings = [name for name in layout.format.spellings(role) if name not in _ROW_NUMBERS]
        identity.update(named(spellings))
    identity.update(named(common("ion_identity")))
    others = {*named(sample_fact_spellings()), *named(common("polarity"))}
    others |= {at for at, name in free.items() if annotation_kind(name) or mobility_kind(name)}
    for keywords in filter(None, (options.extra, options.adduct, options.q)):
        others.update(finder.every("extra", keywords, free))
    own, mz = {samples[0], measures[0]}, coordinates.get("mz", coordinates.get("mass", 0))
    return _Parts(
        *(samples[0], measures[0], mz, coordinates["rt"]),
        identity=sorted(identity - own),
        others=sorted(others - identity - own - set(coordinates.values())),
    )


def _measure_option(layout: Layout, options: TableOptions) -> int | None:
    """`samples` may name the column of abundances instead of samples."""
    if not isinstance(options.samples, str):
        return None
    names = [name.casefold() for name in layout.names]
    wanted = options.samples.casefold()
    return names.index(wanted) if wanted in names else None


class _LongRows:
    def __init__(
        self, layout: Layout, parts: _Parts, decimal: DecimalMark, limits: TableLimits
    ) -> None:
        self._layout, self._parts, self._decimal = layout, parts, decimal
        wanted = sorted(
            {parts.sample, parts.abundance, parts.mz, parts.rt, *parts.identity, *parts.others}
        )
        blocks, height = [], 0
        for block in layout.grid.blocks(layout.start, layout.names):
            height += len(block)
            limits.check("max_cells", height * len(wanted), "cells")
            blocks.append(block.select(wanted))
        self._cells = {
            column: pa.chunked_array([part for block in blocks for part in block[at].chunks])
            for at, column in enumerate(wanted)
        }
        has_sample = (self._texts(parts.sample) != "").to_numpy()
        self._rows = np.flatnonzero(has_sample) + 1
        self.without_sample = np.flatnonzero(~has_sample) + 1
        self._cells = {column: cells.filter(has_sample) for column, cells in self._cells.items()}
        self.sample, names = pd.factorize(self._texts(parts.sample))
        self.sample_names: list[str] = names.tolist()
        self._mz, self._rt = self._positive(parts.mz), self._positive(parts.rt)
        values = parse_numbers(self._cells[parts.abundance], decimal).values
        # A peak that was not found is written as a row of zeros.
        not_found = (values == 0) & (np.isnan(self._mz) | np.isnan(self._rt))
        self.abundance = np.where(not_found, np.nan, values)

    def features(self) -> Ints | None:
        """Each row's feature, from 0. m/z and RT tell them apart only where the names do not."""
        parts, fault = self._parts, None
        names = [self._identity(column) for column in parts.identity]
        is_named = np.any([np.zeros(len(self.sample)), *(codes >= 0 for codes in names)], axis=0)
        mz, rt = (pd.factorize(values)[0] for values in (self._mz, self._rt))
        unnamed = [np.where(is_named, -1, codes) for codes in (mz, rt)]
        for further in ([], [mz], [mz, rt]):
            codes = pd.DataFrame(dict(enumerate([*names, *unnamed, *further])))
            feature = np.asarray(codes.groupby(list(codes), sort=False).ngroup(), dtype=np.int64)
            rows_per_feature = len(feature) / (feature.max() + 1)
            # Isomers of one name repeat a little in a wide table too, but in few of the samples.
            if rows_per_feature < min(_CERTAIN_REPEATS, _LEAST_FILLED * len(self.sample_names)):
                break
            by_feature = pd.Series(self._mz).groupby(feature)
            is_spread = by_feature.max() - by_feature.min() > _WIDEST_MZ_SPREAD
            clash = self._first_clash(feature)
            if clash is None and not is_spread.any():
                self._refuse_unreadable()
                return feature
            if rows_per_feature >= _CERTAIN_REPEATS and is_spread.mean() < 0.5:
                fault = fault or clash
        if fault:
            raise fault
        message = (
            f"Column {quoted(self._layout.names[parts.sample])} names {len(self.sample_names):,} "
            "samples, but nothing shows which rows are one feature, so each row was read as one. "
            "If these are the peaks of several runs, group them first."
        )
        self._layout.doubt(Reason(code="rows_not_features", message=message))
        return None

    def feature_columns(self, feature: Ints, first: Ints) -> dict[int, pa.Array]:
        """Medians of what is measured, and the columns that have one value for each feature."""
        parts, columns = self._parts, {}
        for column in sorted({parts.mz, parts.rt, *parts.identity, *parts.others}):
            if column in (parts.mz, parts.rt) or mobility_kind(self._layout.names[column]):
                medians = pd.Series(self._positive(column)).groupby(feature).median()
                columns[column] = pa.array(medians)
                continue
            texts = self._texts(column).to_numpy()
            is_fact = squashed(self._layout.names[column]) in sample_fact_spellings()
            is_idle_key = squashed(self._layout.names[column]) == "groupid" and len(set(texts)) == 1
            if is_idle_key or (is_fact and self.by_sample(column)):
                continue
            if column in parts.identity or (texts == texts[first][feature]).all():
                columns[column] = pa.array(texts[first], pa.string())
        return columns

    def by_sample(self, column: int) -> list[str]:
        """Each sample's text, or nothing if it differs among a sample's rows."""
        texts = self._texts(column).to_numpy()
        own = texts[np.unique(self.sample, return_index=True)[1]]
        return list(own) if (texts == own[self.sample]).all() else []

    def _first_clash(self, feature: Ints) -> TableError | None:
        cells = pd.DataFrame({"feature": feature, "sample": self.sample, "value": self.abundance})
        repeats = cells.dropna().drop_duplicates().duplicated(["feature", "sample"])
        if not repeats.any():
            return None
        line = int(repeats[repeats].index[0])
        return TableError(
            f"Row {self._rows[line]} gives a second abundance for the same feature in the sample "
            f"{quoted(self.sample_names[self.sample[line]])}. Keep one of the rows, or name a "
            "column that tells such features apart in `key`.",
            code="invalid_value",
            row=int(self._rows[line]),
        )

    def _refuse_unreadable(self) -> None:
        """Text for an m/z or RT is a peak not found, unless it is a number gone wrong."""
        parts = self._parts
        for column in (parts.abundance, parts.mz, parts.rt):
            faulty = parse_numbers(self._cells[column], self._decimal).text
            if column != parts.abundance and faulty.any():
                faulty &= self._texts(column).str.fullmatch(r"[\d.,]+").to_numpy()
            if faulty.any():
                line, name = int(faulty.argmax()), self._layout.names[column]
                raise TableError(
                    f"Row {self._rows[line]}, column {quoted(name)}: "
                    f"{quoted(self._texts(column)[line])} is not a number. Correct or empty the "
                    "cell, and use one decimal mark throughout the table.",
                    code="not_a_number",
                    row=int(self._rows[line]),
                    column=name,
                )

    def _identity(self, column: int) -> Ints:
        """Equal codes for texts that differ only in case or spacing, and -1 for no name."""
        codes, distinct = pd.factorize(self._texts(column))
        folded = [" ".join(normalize("NFKC", text).lower().split()) for text in distinct]
        named = pd.Series([None if text in _NO_NAME else text for text in folded], dtype=object)
        return np.asarray(pd.factorize(named)[0][codes], dtype=np.int64)

    def _texts(self, column: int) -> "pd.Series[str]":
        texts = pc.utf8_trim_whitespace(self._cells[column].cast(pa.string())).fill_null("")
        return pd.Series(texts, dtype="str")

    def _positive(self, column: int) -> Floats:
        values = parse_numbers(self._cells[column], self._decimal).values
        return np.where(values > 0, values, np.nan)
