"""Taking samples out of a study, so that none of their values is left in its tables."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from peakbridge.alignment.classic.filtering import with_default_filters
from peakbridge.errors import ParameterError
from peakbridge.records import Record
from peakbridge.tables.abundance import quantiles, summarise
from peakbridge.tables.filtered_rows import every_feature
from peakbridge.tables.polarity_words import without_polarity
from peakbridge.tables.table import CellsInMemory, FeatureTable


class Withdrawn(Record):
    """One run of a withdrawn sample. Its names are kept, so that it cannot come back unnoticed."""

    name: str
    """Its name in the result."""
    dataset: str
    name_in_dataset: str
    is_study_sample: bool


def without_samples(table: FeatureTable, names: Collection[str]) -> FeatureTable:
    """The table without these samples, and with its features' abundances worked out again.

    An extra column that is named after one of the samples goes too.
    """
    summary = table.summary
    stays = np.array([name not in names for name in table.sample_names], dtype=bool)
    if stays.all():
        return table
    if not stays.any():
        raise ParameterError(
            f"That would withdraw every sample of {table.name}. Name that dataset in `remove`.",
            code="unknown_sample",
        )
    samples = [sample for sample in summary.samples if sample.name not in names]
    gone = [name for name in table.sample_names if name in names and not name.isdecimal()]
    named = re.compile("|".join(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])" for name in gone))
    known = summary.columns.annotations.values()
    extra = [
        one for one in summary.columns.extra if one in known or not (gone and named.search(one))
    ]
    rows = every_feature(table).row
    values = table.cells.abundances(rows)[:, stays]
    cells = CellsInMemory(rows, values, table.cells.extras(rows)[extra], table.cells.spectra(rows))

    # A feature's median may well be the withdrawn sample's own value.
    options = summary.options
    abundance = summarise(
        cells.abundances(table.features.row),
        options.get("measure", "median"),
        zero_is_missing=options.get("zero_is_missing", False),
    ).central
    q = table.features.q if summary.columns.q else quantiles(abundance)
    columns = {"samples": [sample.column for sample in samples], "extra": extra}
    changes = {"samples": samples, "columns": summary.columns.model_copy(update=columns)}
    features = replace(table.features, abundance=abundance, q=q)
    return FeatureTable(summary.model_copy(update=changes), features, table.removed, cells)


def with_same_classic_filters(table: FeatureTable, names: Collection[str]) -> FeatureTable:
    """`without_samples` for a table that the `classic` method has aligned.

    That method's filters count missing values, so they may take other rows without the samples.
    If so, the table keeps the outcome that they had before.
    """
    reduced, filtered = without_samples(table, names), with_default_filters(table)
    if np.array_equal(with_default_filters(reduced).features.row, filtered.features.row):
        return reduced
    return without_samples(filtered, names)


def coming_back(
    table: FeatureTable,
    withdrawn: Sequence[Withdrawn],
    staying: Sequence[FeatureTable],
    staying_names: Collection[str],
) -> dict[str, Withdrawn]:
    """The withdrawn samples that a new table holds again, by their names in that table.

    Where every batch numbers its samples alike, a name says nothing of the subject. It then counts
    only in a table that takes the name of the removed dataset.
    """
    polarity = table.summary.polarity
    rivals = (other for other in staying if other.summary.polarity in (polarity, None))
    taken = {name for other in rivals for name in other.sample_names}
    names_recur = 2 * len(taken.intersection(table.sample_names)) > len(table.sample_names)

    def is_meant(sample: Withdrawn) -> bool:
        is_replaced = sample.dataset not in staying_names
        if names_recur:
            return is_replaced and sample.dataset == table.name
        return is_replaced or sample.is_study_sample

    meant = {_bare(sample.name_in_dataset): sample for sample in withdrawn if is_meant(sample)}
    return {name: meant[_bare(name)] for name in table.sample_names if _bare(name) in meant}


def _bare(name: str) -> str:
    return without_polarity(without_polarity(name, "positive"), "negative")
