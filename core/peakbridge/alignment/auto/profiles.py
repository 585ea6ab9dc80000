"""Abundance profiles over the samples that several datasets share."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from peakbridge.alignment.auto.evidence.samples import FEWEST_SHARED_SAMPLES
from peakbridge.alignment.params.auto import AutoParams
from peakbridge.arrays import Floats
from peakbridge.errors import ParameterError
from peakbridge.tables.table import FeatureTable


def shared_profiles(tables: Mapping[int, FeatureTable], params: AutoParams) -> dict[int, Floats]:
    """Per dataset number: features by shared samples, as logs; NaN where there is no value."""
    columns = _shared_columns(tables, params)
    if not columns:
        return {}
    profiles = {}
    for number, table in tables.items():
        abundances = table.cells.abundances(table.features.row)
        profile = np.full((len(abundances), len(columns)), np.nan)
        for position, column in enumerate(columns):
            if number in column and (positive := abundances[:, column[number]] > 0).any():
                logs = np.log(abundances[positive, column[number]])
                # A dilute injection would make all features look alike.
                profile[positive, position] = logs - np.median(logs)
        profiles[number] = profile
    return profiles


def check_shared_samples(tables: Mapping[int, FeatureTable], params: AutoParams) -> None:
    """Refuse declared samples that the datasets, all of them given here, do not have."""
    if params.shared_samples is False:
        return
    for sample in () if params.shared_samples is True else params.shared_samples:
        if not isinstance(sample, str) and len(sample) != len(tables):
            raise ParameterError(
                f"shared_samples: {list(sample)} needs one name, or null, for each of the"
                f" {len(tables)} datasets."
            )
        found = _columns_of(sample, tables)
        wanted = 2 if isinstance(sample, str) else max(2, len(sample) - sample.count(None))
        if len(found) < wanted:
            raise ParameterError(
                f"shared_samples: {sample!r} is in {len(found)} of the datasets, but must be in"
                f" {wanted}. Spell each sample as the dataset's `columns.samples` does."
            )
    if (count := len(_shared_columns(tables, params))) < FEWEST_SHARED_SAMPLES:
        raise ParameterError(
            f"shared_samples: a profile needs at least {FEWEST_SHARED_SAMPLES} samples that were"
            f" run in more than one dataset, but there are {count}. Name more, or leave it out."
        )


def _shared_columns(tables: Mapping[int, FeatureTable], params: AutoParams) -> list[dict[int, int]]:
    """For each shared sample, its column in each dataset that has it."""
    samples = params.shared_samples or ()
    if samples is True:
        uses = Counter(name for table in tables.values() for name in table.sample_names)
        samples = tuple(sorted(name for name, count in uses.items() if count > 1))
    return [found for sample in samples if len(found := _columns_of(sample, tables)) > 1]


def _columns_of(
    sample: str | tuple[str | None, ...], tables: Mapping[int, FeatureTable]
) -> dict[int, int]:
    columns = {}
    for number, table in tables.items():
        name = sample if isinstance(sample, str) else sample[number - 1]
        if name in (names := table.sample_names):
            columns[number] = names.index(name)
    return columns
