"""A compound library: its entries, and the ions to look for in one polarity.

A library is an ordinary `FeatureTable` with names. An entry states an m/z, or a formula or neutral
mass with or without an adduct. Entries that repeat a compound's ion and RT, as a spectral library
does for each collision energy, are matched once, by the entry with the richest spectrum.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from peakbridge.arrays import Ints
from peakbridge.errors import ParameterError
from peakbridge.notation.adducts import parse_adduct
from peakbridge.tables.compound_names import comparable_names
from peakbridge.tables.features import Features
from peakbridge.tables.filtered_rows import every_feature
from peakbridge.tables.layouts.catalogue import common, squashed
from peakbridge.tables.options import Polarity
from peakbridge.tables.spectra import Spectra, spectrum_count
from peakbridge.tables.table import CellsInMemory, FeatureTable
from peakbridge.tables.values.polarity import SIGNS, first_signs, signs_of
from peakbridge.tables.wording import listed, quoted

MAX_LIBRARIES = 20
_ID_HEADERS = ("libraryid", "entryid", "id")
_MOST_NUMERIC_COLUMNS = 8
"""More columns of numbers than this are a run's abundances, and do not describe the compounds."""
_SAME_MZ, _SAME_MINUTES = 0.005, 0.05
_MOBILITY = "mobility"
_ABOUT_RUNS = re.compile(r"Align each polarity|split the table|`assumed_adduct`|`samples`")
"""A library has no samples, and may hold both polarities and rows without an adduct."""


@dataclass(frozen=True, eq=False)
class Library:
    """A table, seen as a list of compounds."""

    table: FeatureTable

    @property
    def name(self) -> str:
        return self.table.name

    @cached_property
    def entries(self) -> pd.DataFrame:
        """Every row of the file, indexed by `row`, with its `library_id`, `name`, `adduct`, `rt`,
        its `mz` or else its neutral `mass`, and the `sign` of its ion, which is 0 if unknown.

        `skipped` is the reason why an entry takes no part, and is otherwise empty.
        """
        summary, extras = self.table.summary, self.extras
        rows = pd.concat([self.table.features.to_frame().assign(reason=""), self.table.removed])
        rows = rows.set_index("row").sort_index()
        texts = rows[["key", "id", "adduct", "reason"]].astype("str").fillna("")
        names, ids = texts["id"], texts["key"]
        if self._name_column is not None:
            names, ids = _as_text(extras[self._name_column], rows.index), ids.mask(ids == "", names)
        elif (names == "").all() and squashed(summary.columns.key or "") in common("id"):
            names = ids  # The reader takes names such as `M180T90` or `compound 7` for keys.
        if self._id_column is not None:
            ids = _as_text(extras[self._id_column], rows.index)
        is_neutral = (texts["reason"] == "no_adduct") | summary.neutral
        stated = [signs_of(texts["adduct"].to_numpy(object), "")]
        for header in extras:
            if squashed(str(header)) in common("polarity"):
                cells = _as_text(extras[header], rows.index).to_numpy(object)
                stated.append(signs_of(cells, str(header)))
        # The polarity of a list's other ions says nothing of an entry that is a neutral molecule.
        usual = SIGNS[summary.polarity] if summary.polarity else 0
        columns = {
            "library_id": ids.mask(ids == "", rows.index.to_series().astype("str")),
            "name": names,
            "adduct": texts["adduct"],
            "mz": rows["mz"].mask(is_neutral),
            "mass": rows["mz"].where(is_neutral),
            "rt": rows["rt"],
            "sign": first_signs([*stated, np.where(is_neutral, 0, usual)]),
            "skipped": texts["reason"].replace("no_adduct", ""),
        }
        return pd.DataFrame(columns)

    @cached_property
    def is_run(self) -> bool:
        """Whether it is a measured table with a few names, whose abundances are then evidence."""
        return not self.table.features.is_list and (self.entries["name"] == "").mean() > 0.5

    @cached_property
    def other_columns(self) -> pd.DataFrame:
        """What else the file says of its entries, indexed by `row`."""
        own = [name for name in (self._id_column, self._name_column) if name is not None]
        columns, key = self.extras.drop(columns=own), self.table.summary.columns.key
        if self._id_column is not None and key is not None and key not in self.extras:
            columns[key] = pd.array(every_feature(self.table).key, dtype="str")
        return columns

    def warnings(self) -> list[str]:
        """What the reading of the file has left in doubt, or left out."""
        summary = self.table.summary
        found = [text for text in summary.warnings if not _ABOUT_RUNS.search(text)]
        if summary.columns.unused and not self.is_run:
            found.append(
                f"The columns {listed(summary.columns.unused)} were not read, so they do not come"
                ' with the names. To have them, read it with the option {"extra": "."}.'
            )
        return found

    def ions(self, polarity: Polarity, adducts: Sequence[str]) -> pd.DataFrame:
        """The `row`, `adduct`, `mz` and `rt` of each ion that this polarity may show.

        An ion that repeats another has that one's row in `repeats`, and otherwise 0.
        """
        entries = self.entries.reset_index()
        entries = entries[(entries["skipped"] == "") & (entries["sign"] != -SIGNS[polarity])]
        neutral, found = entries[entries["mz"].isna()], [entries[entries["mz"].notna()]]
        for name in dict.fromkeys([*adducts, *neutral["adduct"]]):
            ion = parse_adduct(name)
            if ion is not None and np.sign(ion.charge) == SIGNS[polarity]:
                own = neutral[neutral["adduct"].isin([name, ""] if name in adducts else [name])]
                found.append(own.assign(adduct=name, mz=own["mass"] * ion.factor + ion.offset))
        ions = pd.concat(found).query("mz > 0").sort_values("row", kind="stable", ignore_index=True)
        return ions[["row", "adduct", "mz", "rt"]].assign(repeats=self._repeated_rows(ions))

    def as_table(self, ions: pd.DataFrame, polarity: Polarity) -> FeatureTable:
        """These ions as a table to align, numbered from 1 in their order."""
        table, rows = self.table, ions["row"].to_numpy()
        measured = table.features.to_frame().set_index("row").reindex(rows) if self.is_run else None
        column = table.summary.columns.annotations.get(_MOBILITY)
        return table_to_match(
            table,
            ions if measured is None else ions.assign(abundance=measured["abundance"].to_numpy()),
            polarity,
            table.cells.spectra(rows),
            None if column is None else self.extras[column].reindex(rows),
        )

    @cached_property
    def extras(self) -> pd.DataFrame:
        rows = every_feature(self.table).row
        return self.table.cells.extras(rows).set_axis(pd.Index(rows, name="row"))

    @cached_property
    def _id_column(self) -> str | None:
        has_key = squashed(self.table.summary.columns.key or "") in _ID_HEADERS
        return None if has_key else self._extra_named(_ID_HEADERS)

    @cached_property
    def _name_column(self) -> str | None:
        """The reader takes a column `id` for the names, though a library has them beside it."""
        summary = self.table.summary
        is_guess = squashed(summary.columns.id or "") == "id" and not summary.options.get("id")
        return self._extra_named(common("id")) if is_guess else None

    def _extra_named(self, spellings: Sequence[str]) -> str | None:
        headers = {squashed(header): header for header in self.table.summary.columns.extra}
        return next((headers[name] for name in spellings if name in headers), None)

    def _repeated_rows(self, ions: pd.DataFrame) -> Ints:
        spectra = self.table.cells.spectra(ions["row"].to_numpy())
        ions = ions.assign(
            name=comparable_names(ions["name"].to_numpy(object), ()),
            fragments=0 if spectra is None else spectra.sizes,
        )
        for column, tolerance in (("mz", _SAME_MZ), ("rt", _SAME_MINUTES)):
            ions = ions.sort_values(["name", column])
            starts = (ions["name"] != ions["name"].shift()) | (ions["name"] == "")
            ions["name"] = (starts | (ions[column].diff() > tolerance)).cumsum()
        ions = ions.sort_values(["fragments", "row"], ascending=[False, True])
        first = ions.groupby("name")["row"].transform("first")
        return first.where(ions["name"].duplicated(), 0).sort_index().to_numpy(np.int64)


def as_library(table: FeatureTable) -> FeatureTable:
    """The copy of a table that a study keeps as its library. It holds no sample's values.

    A few columns of numbers, which the reader may have taken for samples, become extra columns.
    """
    library, summary = Library(table), table.summary
    if (library.entries["name"] == "").all():
        raise ParameterError(
            f"libraries: {quoted(table.name)} has no compound names. Head their column `name`, or"
            " name it in the reading option `id`.",
            code="library_without_names",
        )
    extras = library.extras
    if not library.is_run and 0 < len(summary.samples) <= _MOST_NUMERIC_COLUMNS:
        extras = extras.join(table.abundances)
    columns = summary.columns.model_copy(update={"samples": [], "extra": list(extras)})
    rows = extras.index.to_numpy()
    cells = CellsInMemory(
        rows, np.zeros((len(rows), 0)), extras.reset_index(drop=True), table.cells.spectra(rows)
    )
    summary = summary.model_copy(update={"samples": [], "columns": columns})
    return replace(table, summary=summary, cells=cells)


def is_same_library(one: FeatureTable, other: FeatureTable) -> bool:
    """Whether two tables would give the same names, whichever files they were read from."""
    x, y = Library(one), Library(other)
    if not (x.entries.equals(y.entries) and x.other_columns.equals(y.other_columns)):
        return False
    if one.spectra is None or other.spectra is None:
        return one.spectra is other.spectra
    return all(map(np.array_equal, vars(one.spectra).values(), vars(other.spectra).values()))


def table_to_match(
    model: FeatureTable,
    ions: pd.DataFrame,
    polarity: Polarity | None,
    spectra: Spectra | None,
    mobility: "pd.Series[float] | None",
) -> FeatureTable:
    """A table without samples, of the `mz`, `rt`, `adduct` and any `abundance` of these ions."""
    count = len(ions)
    rows, blank = np.arange(1, count + 1), np.full(count, "", dtype=object)
    abundance = ions.get("abundance", pd.Series(np.nan, ions.index))
    q = np.asarray((abundance.fillna(0).rank() - 0.5) / count, np.float64)
    mz, rt = (ions[name].to_numpy(np.float64) for name in ("mz", "rt"))
    adducts = ions["adduct"].to_numpy(object)
    features = Features(rows, blank, blank, adducts, mz, rt, q, np.asarray(abundance, np.float64))
    extras = pd.DataFrame({} if mobility is None else {_MOBILITY: mobility.array}, range(count))
    columns = {"samples": [], "extra": list(extras), "annotations": {n: n for n in extras}}
    changes: dict[str, object] = {
        "samples": [],
        "polarity": polarity,
        "both_polarities": False,
        "neutral": False,
        "spectrum_count": spectrum_count(spectra),
        "columns": model.summary.columns.model_copy(update=columns),
    }
    return replace(
        model,
        summary=model.summary.model_copy(update=changes),
        features=features,
        removed=model.removed.iloc[:0],
        cells=CellsInMemory(rows, np.zeros((count, 0)), extras, spectra),
    )


def _as_text(column: pd.Series, rows: pd.Index) -> "pd.Series[str]":
    return column.astype("str").reindex(rows).fillna("").str.strip()
