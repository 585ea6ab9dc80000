"""What of a study goes to the researcher: the study samples, merged, and one ion or all.

Failed injections are left out. A sample that failed in one polarity alone keeps the values of the
other.

With `merge_by`, a sample's value is the mean over those of its injections that show the feature.
An imputed value counts only where no injection measured one. The agreement of a sample's injections
is their median RSD over up to 2,000 evenly spread features. A sample is flagged
`injections_disagree` if that is above 30%, or above 15% and three times the study's median.

Ions are grouped by the [annotation](analyses.md#annotation) with its default parameters, on the
delivered injections and the kept features.
"""

import difflib
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from peakbridge.analysis.run import analyze
from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.errors import ParameterError
from peakbridge.harmonization.delivery_params import DeliveryParams
from peakbridge.harmonization.injections import (
    injections_of,
    polarities_of,
    sheet_columns,
    value_blocks,
)
from peakbridge.harmonization.study_tables import StudyTables
from peakbridge.operations.derived_tables import derive_table
from peakbridge.operations.result import some_names
from peakbridge.quality.imputation import imputed_cells
from peakbridge.tables.summary import Sample
from peakbridge.tables.wording import listed, quoted

DISAGREE = "injections_disagree"

_FEATURES_FOR_AGREEMENT = 2_000
_NOTABLE_RSD, _GROSS_RSD, _TIMES_THE_USUAL = 0.15, 0.3, 3


class Delivery:
    """A study as the researcher gets it. Parameters that do not fit the study are refused at once,
    and whatever needs the abundances is computed when it is asked for."""

    def __init__(self, tables: StudyTables, params: DeliveryParams) -> None:
        self.tables, self.params = tables, params
        self.polarities = polarities_of(tables, params.polarity)
        self.injections = injections_of(tables)
        is_study = (tables.samples["role"] == "study").to_numpy()
        self.used = [one for one in self.injections if is_study[one.column] and not one.fault]
        self.faulty = [one for one in self.injections if is_study[one.column] and one.fault]
        self.columns = self._columns()
        """By the name of each delivered column, its positions among the study's samples."""
        if params.one_ion_per_compound and not self.can_group_ions:
            raise ParameterError(
                "`one_ion_per_compound` needs m/z values and their polarity. State it as"
                ' {"delivery": {"polarity": "positive"}} or "negative", or turn the option off.',
                code="unknown_polarity",
            )

    @property
    def can_group_ions(self) -> bool:
        tables = (table for source in self.tables.sources for table in source.group.tables)
        return all(self.polarities) and not any(table.summary.neutral for table in tables)

    @cached_property
    def repeated(self) -> dict[str, list[int]]:
        """Those of `columns` that merge several injections."""
        return {name: own for name, own in self.columns.items() if len(own) > 1}

    def _columns(self) -> dict[str, list[int]]:
        positions = list(dict.fromkeys(one.column for one in self.used))
        samples = self.tables.samples.iloc[positions].set_axis(pd.Index(positions))
        if self.params.merge_by is None:
            return {name: [at] for at, name in zip(positions, samples["sample"], strict=True)}
        known = sheet_columns(self.tables)
        header = merging_header(self.params.merge_by, known)
        keys = samples[known.get(header, header)].astype("str").fillna("")
        classes = samples["class"].replace("", None).groupby(keys).nunique()
        if mixed := [str(key) for key in classes.index[classes > 1] if key]:
            raise ParameterError(
                f"`merge_by` would average samples of different classes: {some_names(mixed)}. Name"
                " a column that is equal only for injections of one and the same sample."
            )
        columns: dict[str, list[int]] = {}
        entries = set(keys)
        for at, key, name in zip(positions, keys, samples["sample"], strict=True):
            label = key or name
            while label == "feature_id" or (not key and (label in entries or label in columns)):
                label += "_"
            columns.setdefault(label, []).append(at)
        return columns

    @cached_property
    def ions(self) -> pd.DataFrame:
        """By `feature_id`, the kept features that share a compound with another: `ion_group`, which
        is the id of the group's main ion, and their `isotope` and `adduct`."""
        found = [pd.DataFrame({"row": [], "compound": [], "isotope": [], "adduct": []})]
        for part, source in enumerate(self.tables.sources if self.can_group_ions else ()):
            names = {one.sample.name for one in self.used if one.part == part}
            if source.table is None or not names or not len(source.table.features):
                continue
            # A weak injection or a blank would make all features correlate.
            used = np.flatnonzero([name in names for name in source.table.sample_names])
            values = source.table.cells.abundances(source.table.features.row)[:, used]
            samples = [Sample(name=str(at), column=str(at)) for at in used]
            table = derive_table(source.table, "delivered", values=values, samples=samples)
            params = {"operation": "annotation", "polarity": self.polarities[part]}
            found.append(analyze(table, params).results[list(found[0])])
        ions = pd.concat(found[1:] or found).astype(
            {"row": "int64", "compound": "Int64", "isotope": "str", "adduct": "str"}
        )
        return ions.rename(columns={"compound": "ion_group"}).set_index("row")

    @cached_property
    def spare_ions(self) -> pd.DataFrame:
        """Those of `ions` that `one_ion_per_compound` leaves out.

        Features with different names are taken for different compounds, so one of each name stays.
        """
        if not self.params.one_ion_per_compound:
            return pd.DataFrame({"ion_group": []})
        ions = self.ions.join(self.tables.kept.set_index("feature_id")["name"])
        ions = ions.assign(is_main=ions.index == ions["ion_group"], is_named=ions["name"] != "")
        ions = ions.sort_values(["is_main", "isotope"], ascending=[False, True], kind="stable")
        has_name = ions.groupby("ion_group")["is_named"].transform("any")
        return ions[ions.duplicated(["ion_group", "name"]) | (has_name & ~ions["is_named"])]

    @cached_property
    def features(self) -> pd.DataFrame:
        """The delivered lines of the study's `features`."""
        kept = self.tables.kept
        return kept[~kept["feature_id"].isin(self.spare_ions.index)].reset_index(drop=True)

    def blocks(self) -> Iterator[tuple[pd.DataFrame, Floats, Bools]]:
        """Blocks of `features`, with their values in `columns`, and which of those are imputed."""
        order, starts = _end_to_end(self.columns)
        for block, every in value_blocks(self.tables, self.features, self.faulty):
            values = every[:, order]
            imputed = self._imputed(block)[:, order] & (values > 0)
            if self.repeated:
                measured = _mean(values, (values > 0) & ~imputed, starts)
                estimated = _mean(values, imputed, starts)
                imputed = np.isnan(measured) & ~np.isnan(estimated)
                undetected = np.fmax.reduceat(values, starts, axis=1)
                values = np.where(imputed, estimated, np.where(measured > 0, measured, undetected))
            yield block, values, imputed

    @cached_property
    def agreement(self) -> "pd.Series[float]":
        """For each of `repeated`, the median over features of the RSD among its injections."""
        if not self.repeated or self.features.empty:
            return pd.Series(np.nan, list(self.repeated), dtype=float)
        order, starts = _end_to_end(self.repeated)
        step = -(-len(self.features) // _FEATURES_FOR_AGREEMENT)
        rsds = []
        for block, every in value_blocks(self.tables, self.features[::step], self.faulty):
            values = every[:, order]
            measured = (values > 0) & ~self._imputed(block)[:, order]
            count = np.add.reduceat(measured, starts, axis=1, dtype=np.int64)
            means = np.repeat(_mean(values, measured, starts), np.diff([*starts, len(order)]), 1)
            squares = _mean((values / means - 1) ** 2, measured, starts)
            rsds.append(np.sqrt(squares * count / np.where(count > 1, count - 1, np.nan)))
        return pd.DataFrame(np.vstack(rsds), columns=list(self.repeated)).median()

    @property
    def disagreeing(self) -> list[str]:
        """The merged samples whose injections are too unlike to be of one sample."""
        rsd = self.agreement
        limit = np.clip(_TIMES_THE_USUAL * rsd.median(), _NOTABLE_RSD, _GROSS_RSD)
        return list(rsd.index[rsd > limit])

    @cached_property
    def _imputed_by_table(self) -> list[tuple[Ints, Ints, Bools]]:
        """The ids, the columns and the imputed cells of each polarity that has any."""
        columns = pd.Index(self.tables.samples["sample"])
        return [
            (table.features.row, columns.get_indexer(pd.Index(table.sample_names)), cells)
            for table in filter(None, (source.table for source in self.tables.sources))
            if (cells := imputed_cells(table)).any()
        ]

    def _imputed(self, features: pd.DataFrame) -> Bools:
        imputed = np.zeros((len(features), len(self.tables.samples)), dtype=bool)
        for ids, columns, cells in self._imputed_by_table:
            lines = pd.Index(ids).get_indexer(pd.Index(features["feature_id"]))
            imputed[np.ix_(lines >= 0, columns)] = cells[lines[lines >= 0]]
        return imputed


def merging_header(wanted: str, headers: Iterable[str]) -> str:
    """The one of the sample sheet's own headers that `merge_by` names, in any case of letters."""
    known = list(dict.fromkeys([*headers, "name_in_dataset"]))
    by_lower_case = {header.lower(): header for header in known}
    if header := wanted if wanted in known else by_lower_case.get(wanted.strip().lower()):
        return header
    nearest = difflib.get_close_matches(wanted.lower(), by_lower_case, n=1)
    cure = (
        f"Did you mean {quoted(by_lower_case[nearest[0]])}?"
        if nearest
        else f"Use one of {listed(known)}, or add the column to the sheet."
    )
    raise ParameterError(
        f"`merge_by` names {quoted(wanted)}, which is none of the sample sheet's own columns."
        f" {cure}",
        code="column_not_found",
    )


def _end_to_end(groups: dict[str, list[int]]) -> tuple[Ints, Ints]:
    """The members of all groups in one array, and where each group starts."""
    sizes = np.array([len(members) for members in groups.values()], dtype=np.int64)
    order = np.array([at for members in groups.values() for at in members], dtype=np.int64)
    return order, np.cumsum(sizes) - sizes


def _mean(values: Floats, counted: Bools, starts: Ints) -> Floats:
    """Per line and group of columns, the mean of the counted cells; NaN if there is none."""
    sums = np.add.reduceat(np.where(counted, values, 0), starts, axis=1)
    counts = np.add.reduceat(counted, starts, axis=1, dtype=np.int64)
    return np.asarray(sums / np.where(counts > 0, counts, np.nan))
