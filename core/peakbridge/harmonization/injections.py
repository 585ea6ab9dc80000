"""The injections behind a study's columns, and which of them may enter statistics.

A sample that was run in both polarities has one column and two injections, and may have failed in
only one of them.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from peakbridge.arrays import Bools, Floats
from peakbridge.errors import ParameterError
from peakbridge.harmonization.study_tables import StudyTables
from peakbridge.tables.layouts.catalogue import RAW_FILE_SUFFIX, squashed
from peakbridge.tables.options import Polarity
from peakbridge.tables.summary import Sample

_FAULTS = ("dataset_set_aside", "failed")
_RAW_FILE_HEADER = re.compile(r"(?:raw(?:spectral)?(?:data)?|data|ms|mzml)?file(?:name|path)?")


@dataclass(frozen=True)
class Injection:
    """One run of a sample."""

    sample: Sample
    column: int
    """Its sample's position in `samples`."""
    part: int
    """Its polarity's position in `sources`."""
    dataset: int
    flags: tuple[str, ...]

    @property
    def fault(self) -> str:
        """The flag that makes its values unfit for statistics; empty if they are fit."""
        return next((flag for flag in _FAULTS if flag in self.flags), "")

    @property
    def raw_file(self) -> str:
        """The name of its raw file without the folder; empty if neither sheet nor table has it."""
        stated = self.sample.attributes
        headed = [
            cell for name, cell in stated.items() if _RAW_FILE_HEADER.fullmatch(squashed(name))
        ]
        names = [self.sample.raw_file or "", *headed, *stated.values(), self.sample.column]
        with_suffix = [name for name in names if RAW_FILE_SUFFIX.search(name)]
        return re.split(r"[/\\]", next(iter([*with_suffix, *headed]), ""))[-1]


def injections_of(tables: StudyTables) -> list[Injection]:
    """Every injection, in the order of the samples."""
    columns = {name: at for at, name in enumerate(tables.samples["sample"])}
    flags = tables.samples["flags"].fillna("").tolist()
    injections = []
    for part, source in enumerate(tables.sources):
        prefix = f"{source.group.polarity}:" if len(tables.sources) > 1 else ""
        for dataset, samples in zip(source.group.datasets, source.samples, strict=True):
            for sample in samples:
                every = flags[columns[sample.name]].split(";")
                own = [flag.removeprefix(prefix) for flag in every if flag.startswith(prefix)]
                injections.append(
                    Injection(sample, columns[sample.name], part, dataset, tuple(filter(None, own)))
                )
    return sorted(injections, key=lambda injection: injection.column)


def polarities_of(tables: StudyTables, given: Polarity | None) -> list[Polarity | None]:
    """The polarity of each of `sources`. One that is given must not contradict the tables."""
    for source in tables.sources:
        for dataset, table in zip(source.group.datasets, source.group.tables, strict=True):
            if given and (read := table.summary.polarity) and read != given:
                raise ParameterError(
                    f"Dataset {dataset} was read as {read}. Leave `polarity` out, or read the table"
                    f' with the option {{"polarity": "{given}"}}.'
                )
    return [source.group.polarity or given for source in tables.sources]


def parts_of(tables: StudyTables, features: pd.DataFrame) -> list[Bools]:
    """For each of `sources`, which of these features are its own."""
    if len(tables.sources) == 1:
        return [np.ones(len(features), dtype=bool)]
    return [(features["polarity"] == s.group.polarity).to_numpy() for s in tables.sources]


def value_blocks(
    tables: StudyTables, features: pd.DataFrame, emptied: Sequence[Injection] = ()
) -> Iterator[tuple[pd.DataFrame, Floats]]:
    """These features in blocks, with their values in every sample. There is at least one block.

    The values of the `emptied` injections are NaN.
    """
    for start in range(0, max(1, len(features)), tables.block_height):
        block = features.iloc[start : start + tables.block_height].reset_index(drop=True)
        values = tables.values(block["feature_id"].to_numpy())
        for part, lines in enumerate(parts_of(tables, block)):
            if columns := [one.column for one in emptied if one.part == part]:
                values[np.ix_(lines, np.array(columns))] = np.nan
        yield block, values


def sheet_columns(tables: StudyTables) -> dict[str, str]:
    """The sample sheet's own columns: by its header, the name that each has in `samples`."""
    samples = (one for source in tables.sources for own in source.samples for one in own)
    headers = dict.fromkeys(header for sample in samples for header in sample.attributes)
    names = {h: f"sheet:{h}" if f"sheet:{h}" in tables.samples else h for h in headers}
    return {header: name for header, name in names.items() if name in tables.samples}
