"""A finished study as one table, to be matched with a library or with another study."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from peakbridge.arrays import Floats, Ints
from peakbridge.errors import ParameterError
from peakbridge.harmonization.datasets import Group
from peakbridge.harmonization.steps import HarmonizationQuality
from peakbridge.harmonization.study_tables import StudyTables
from peakbridge.naming.library import table_to_match
from peakbridge.operations.derived_tables import derive_table
from peakbridge.tables.options import Polarity
from peakbridge.tables.spectra import Spectra
from peakbridge.tables.table import STUDY_FORMAT, Cells, CellsInMemory, FeatureTable

_Members = tuple[FeatureTable, Ints, Ints]
"""A table, the lines that it has a feature in, and the positions of those features."""


@dataclass(frozen=True, eq=False)
class FinishedStudy:
    """As much of a harmonization as an alignment needs."""

    tables: StudyTables
    quality: HarmonizationQuality
    name: str

    @property
    def polarities(self) -> list[Polarity | None]:
        return [source.group.polarity for source in self.tables.sources]

    def as_table(self, polarity: Polarity | None = None) -> FeatureTable:
        """One polarity's kept features with their final values. A row is a `feature_id`."""
        reasons = " ".join(reason.message for reason in self.quality.reasons[:1])
        if self.quality.verdict == "failed":
            raise ParameterError(
                f"The verdict of {self.name} is `failed`, so it cannot be aligned. {reasons}",
                code="failed_study",
            )
        source = self.tables.sources[self._position(polarity)]
        if source.table is None:
            raise ParameterError(f"{self.name} has kept no feature.", code="no_features")
        rows = source.table.features.row
        lines = self.tables.features.set_index("feature_id").loc[rows]
        consensus = consensus_table(source.group, lines)
        table = derive_table(
            source.table, "", extras=consensus.cells.extras(consensus.features.row)
        )
        assert isinstance(table.cells, CellsInMemory)
        described = {"mz": "mz", "rt": "rt", "id": "name", "adduct": "adduct"}
        features = {own: lines[name].to_numpy() for own, name in described.items()}
        columns = described | {"annotations": consensus.summary.columns.annotations}
        doubts = [f"Its verdict is `doubtful`. {reasons}"] * (self.quality.verdict != "good")
        summary = {
            "name": self.name,
            "format": STUDY_FORMAT,
            "polarity": source.group.polarity or polarity,
            "columns": table.summary.columns.model_copy(update=columns),
            "mobility_kind": consensus.summary.mobility_kind,
            "spectrum_count": consensus.summary.spectrum_count,
            "warnings": doubts,
        }
        return replace(
            table,
            summary=table.summary.model_copy(update=summary),
            features=replace(table.features, **features),
            cells=replace(table.cells, all_spectra=consensus.spectra),
        )

    def _position(self, polarity: Polarity | None) -> int:
        own = self.polarities
        if polarity in own:
            return own.index(polarity)
        if len(own) == 1 and None in (polarity, own[0]):
            return 0
        fault = (
            "has both polarities, which are aligned one at a time. Choose one with `polarity`: in"
            " `as_table`, in the command's --options, or in the request"
            if polarity is None
            else f"has no {polarity} features"
        )
        raise ParameterError(f"{self.name} {fault}.", code="unknown_polarity")


def consensus_table(group: Group, lines: pd.DataFrame) -> FeatureTable:
    """These lines of `features` as a table to match, with rows numbered from 1.

    A line's abundance is the median over its members, each relative to its own dataset's median.
    Its ion mobility is their median too, and its spectrum is that of the first one that has any.
    """
    members: list[_Members] = []
    for dataset, table in zip(group.datasets, group.tables, strict=True):
        rows = lines[f"row_{dataset}"].to_numpy(np.int64, na_value=0)
        at = np.flatnonzero(np.isin(rows, table.features.row))
        members.append((table, at, table.positions(rows[at])))
    model = next((one for one in group.tables if one.mobility is not None), group.tables[0])
    levels, mobilities = [], []
    for table, at, positions in members:
        abundance = pd.Series(table.features.abundance[positions], at)
        abundance = abundance[abundance > 0]
        levels.append(abundance / abundance.median())
        if (
            table.summary.mobility_kind == model.summary.mobility_kind
            and table.mobility is not None
        ):
            mobilities.append(pd.Series(table.mobility[positions], at))

    def median(values: list[pd.Series]) -> pd.Series:
        medians: pd.Series = pd.concat(values).groupby(level=0).median()
        return medians.reindex(range(len(lines)))

    ions = lines[["mz", "rt", "adduct"]].assign(abundance=median(levels).to_numpy())
    spectra, mobility = _spectra(members, len(lines)), median(mobilities) if mobilities else None
    table = table_to_match(model, ions, group.polarity, spectra, mobility)
    samples = [sample for own in group.tables for sample in own.summary.samples]
    summary = table.summary.model_copy(update={"samples": samples})
    return replace(table, summary=summary, cells=_MemberCells(members, table.cells))


@dataclass(frozen=True, eq=False)
class _MemberCells:
    """The members' measured values, which show the matching which lines are parts of one peak.

    Each is relative to its member's central abundance, so that batches cause no correlation.
    """

    members: Sequence[_Members]
    others: Cells

    def abundances(self, rows: Ints) -> Floats:
        blocks = []
        for table, at, positions in self.members:
            values = np.full((len(rows), len(table.sample_names)), np.nan)
            held = np.isin(rows - 1, at)
            own = table.features.take(positions[np.searchsorted(at, rows[held] - 1)])
            level = np.where(own.abundance > 0, own.abundance, 1)
            values[held] = table.cells.abundances(own.row) / level[:, None]
            blocks.append(values)
        return np.hstack(blocks)

    def extras(self, rows: Ints) -> pd.DataFrame:
        return self.others.extras(rows)

    def spectra(self, rows: Ints) -> Spectra | None:
        return self.others.spectra(rows)


def _spectra(members: Sequence[_Members], count: int) -> Spectra | None:
    pieces, lacking = [], np.ones(count, dtype=np.bool_)
    for table, at, positions in members:
        if table.summary.spectrum_count and table.spectra is not None:
            lines, own = at[lacking[at]], table.spectra.take(positions[lacking[at]])
            pieces.append((np.repeat(lines, own.sizes), own.mz, own.intensity))
            lacking[lines[own.sizes > 0]] = False
    if not pieces:
        return None
    owner, mz, intensity = map(np.concatenate, zip(*pieces, strict=True))
    return Spectra.of_fragments(owner, mz, intensity, count)
