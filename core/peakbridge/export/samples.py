"""The samples of a merged table."""

from collections.abc import Sequence
from dataclasses import dataclass

from peakbridge.alignment.results.merged import merged_names
from peakbridge.tables.summary import Sample
from peakbridge.tables.table import FeatureTable


@dataclass(frozen=True)
class MergedSample:
    column: str
    group: str
    """Its class, or else its dataset's name."""
    sample: Sample
    dataset: int
    """A position among the tables."""


def merged_samples(tables: Sequence[FeatureTable]) -> list[MergedSample]:
    return [
        MergedSample(column, sample.sample_class or table.name, sample, dataset)
        for dataset, (table, names) in enumerate(zip(tables, merged_names(tables), strict=True))
        for column, sample in zip(names.samples, table.summary.samples, strict=True)
    ]
