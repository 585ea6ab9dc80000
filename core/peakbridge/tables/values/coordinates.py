"""Each row's m/z and RT, and the odd rows that lack one.

A row that has no positive m/z or RT, or that holds totals, is skipped with a warning. The table's
`removed` lists it as `invalid`, and later rows keep their numbers. A table that is mostly such rows
is refused as `invalid_value`. A row with more or fewer fields than the header is refused as
`ragged_row`, and a repeated column name as `duplicate_column`.
"""

import re
from dataclasses import dataclass, field, replace
from weakref import WeakKeyDictionary

import numpy as np
import pyarrow as pa

from peakbridge.arrays import Bools, Floats, Texts
from peakbridge.errors import TableError
from peakbridge.records import Reason
from peakbridge.tables.columns.roles import MassSources, Roles
from peakbridge.tables.columns.scan import Scan
from peakbridge.tables.grids.numbers import DecimalMark, looks_numeric, parse_numbers
from peakbridge.tables.layouts.catalogue import common, squashed
from peakbridge.tables.layouts.header import LOWEST_USUAL_MZ
from peakbridge.tables.layouts.layout import Layout
from peakbridge.tables.layouts.metaboscape import ADDUCT_PREFIX
from peakbridge.tables.layouts.workbench import split_joined
from peakbridge.tables.values.feature_columns import as_texts, cell_fault
from peakbridge.tables.values.masses import MassColumns, ion_mz, neutral_masses
from peakbridge.tables.wording import quoted

_LARGEST = 1e100  # so that no later arithmetic overflows
_HIGHEST_USUAL_MZ = 20_000
_FEWEST_TO_SEEM_ROUNDED = 50
_FEW_ROWS = 5  # as a count, and in percent


@dataclass(frozen=True, eq=False)
class Coordinates:
    mz: Floats
    rt: Floats
    """In the file's unit."""
    adduct: Texts
    neutral: bool
    """Whether `mz` holds neutral masses."""
    odd: Bools
    """The rows that are no feature."""
    lacks_adduct: Bools
    """A list's rows whose `mz` is a neutral mass, although others have an m/z."""


@dataclass(frozen=True, eq=False)
class CoordinateReader:
    layout: Layout
    roles: Roles
    sources: MassSources
    decimal: DecimalMark
    assumed_adduct: str | None
    _parsed: WeakKeyDictionary[Scan, list[Floats]] = field(default_factory=WeakKeyDictionary)

    def read(self, scan: Scan, *, is_list: bool) -> Coordinates:
        """Only in a list does a row's adduct say that its mass is to become an m/z.

        Beside abundances, an adduct is the ion that the neutral mass was worked out from.
        """
        if scan not in self._parsed:
            cells = self._cells(scan)
            self._parsed[scan] = [
                parse_numbers(cells[role], self.decimal).values for role in ("mz", "rt")
            ]
        (first, rt), sources = self._parsed[scan], self.sources
        nothing = np.full(scan.height, np.nan)
        mass = first if sources.mass == self.roles["mz"] else self._numbers(scan, sources.mass)
        given = MassColumns(
            mz=first if sources.has_mz else nothing,
            mass=mass,
            formula=self._texts(scan, sources.formula),
            adduct=self._texts(scan, self.roles.get("adduct")),
            charge=self._numbers(scan, sources.charge) if is_list else nothing,
        )
        if self.layout.format.name == "metaboscape_gnps":
            # The mass was measured, so the formula must not stand in for it.
            adducts = [text.removeprefix(ADDUCT_PREFIX) for text in given.adduct]
            given = replace(
                given, adduct=np.array(adducts, object), formula=self._texts(scan, None)
            )
        mz, adduct = given.mz, given.adduct
        if (
            is_list
            or self.layout.format.mass_and_adduct
            or (self.assumed_adduct and not sources.has_mz)
        ):
            mz, adduct = ion_mz(given, self.assumed_adduct)
        neutral = not sources.has_mz and not (mz > 0).any() and not self.assumed_adduct
        lacks_adduct = ~(mz > 0) & (adduct == "") & (is_list and not neutral)
        if neutral or lacks_adduct.any():
            mz = np.where(lacks_adduct | neutral, neutral_masses(given), mz)
        mz, rt = (np.where(np.abs(values) < _LARGEST, values, np.nan) for values in (mz, rt))
        odd = ~((mz > 0) & (rt > 0))
        odd[-1] |= self._total_column(scan) is not None
        return Coordinates(mz, rt, adduct, neutral, odd, lacks_adduct & ~odd)

    def surely_odd(self, scan: Scan) -> Bools:
        """The rows that are no feature, whether or not the table turns out to be a list."""
        odd = self.read(scan, is_list=False).odd
        return odd & self.read(scan, is_list=True).odd if odd.any() else odd

    def check(self, found: Coordinates, scan: Scan, *, is_library: bool) -> None:
        """Refuse a table that is mostly odd rows, and warn of what is less than sure.

        A library may well have RTs for only a few of its entries.
        """
        self._refuse_other_decimal_mark(found, scan)
        if count := int(found.odd.sum()):
            line = int(found.odd.argmax())
            fault, role, column = self._fault(found, scan, line)
            if count == scan.height or (count * 2 > scan.height and not is_library):
                cure = self._cure(role, count, scan.height)
                raise TableError(
                    f"{fault} {cure}", code="invalid_value", row=line + 1, column=column
                )
            others = f", and so were {count - 1:,} more like it" if count > 1 else ""
            message = f"{fault} The row was skipped{others}; see `removed`."
            if count > max(_FEW_ROWS, _FEW_ROWS / 100 * scan.height):
                self.layout.doubt(Reason(code="many_rows_skipped", message=message))
            else:
                self.layout.warnings.append(message)
        if count := int(found.lacks_adduct.sum()):
            self.layout.warnings.append(
                f"{count:,} rows have a mass or a formula but no adduct, so they are aligned only"
                " with an `assumed_adduct`. In a library, they are tried as the usual ions."
            )
        self._report_odd_mz(found)
        self._report_assumed_mass(found)

    def _cells(self, scan: Scan) -> dict[str, pa.ChunkedArray]:
        cells = {role: scan.cells(self.roles[role]) for role in ("mz", "rt")}
        return cells | (self._halves(cells["mz"]) if self.layout.joined == self.roles["mz"] else {})

    def _halves(self, joined: pa.ChunkedArray) -> dict[str, pa.ChunkedArray]:
        """m/z comes first, unless the header or the size of the numbers says otherwise."""
        mz, rt = split_joined(joined, self.decimal)
        first, second = (
            np.median(np.nan_to_num(parse_numbers(half, self.decimal).values)) for half in (mz, rt)
        )
        rt_is_named_first = re.match("rt|ret|time", squashed(self._name("mz")))
        mz_is_marked_last = str(joined[0]).rstrip().endswith("m/z")
        if rt_is_named_first or mz_is_marked_last or first < LOWEST_USUAL_MZ <= second:
            mz, rt = rt, mz
        return {"mz": mz, "rt": rt} if self.roles["rt"] == self.roles["mz"] else {"mz": mz}

    def _total_column(self, scan: Scan) -> int | None:
        """A spreadsheet's last row can hold sums under m/z and RT too, and pass for a feature."""
        columns = sorted({0, *self.roles.values()})
        return next(
            (at for at in columns if squashed(str(scan.cells(at)[-1])) in common("totals")), None
        )

    def _refuse_other_decimal_mark(self, found: Coordinates, scan: Scan) -> None:
        """Such a row is a feature, and the same fault may hide among the abundances."""
        for role, cells in self._cells(scan).items() if found.odd.any() else ():
            for line in np.flatnonzero(found.odd & parse_numbers(cells, self.decimal).text):
                if looks_numeric(text := str(cells[line])) and re.search("[.,]", text):
                    raise TableError(
                        f"Row {line + 1}, column {quoted(self._name(role))}: {quoted(text)} is not "
                        "a number. Use one decimal mark throughout the table.",
                        code="invalid_value",
                        row=int(line) + 1,
                        column=self._name(role),
                    )

    def _fault(self, found: Coordinates, scan: Scan, line: int) -> tuple[str, str, str]:
        """What is wrong with an odd row, with the role and the name of the column at fault."""
        if line == scan.height - 1 and (total := self._total_column(scan)) is not None:
            name, rule = self.layout.names[total], "a summary of the rows above is no feature"
            return cell_fault(name, scan.cells(total), line, rule, "and"), "mz", name
        role = "rt" if found.mz[line] > 0 else "mz"
        rule = f"the {'RT' if role == 'rt' else 'm/z'} must be a positive number"
        if role == "mz" and not self.sources.has_mz:
            rule = "the row needs a mass or a formula" + (
                "" if found.neutral else ", and an adduct"
            )
        name = self._name(role)
        return cell_fault(name, self._cells(scan)[role], line, rule), role, name

    def _cure(self, role: str, faulty: int, height: int) -> str:
        count = f"{faulty:,} of {height:,} rows are like it."
        if role == "mz" and not self.sources.has_mz:
            return f"{count} Name the m/z column in `mz`, or an adduct in `assumed_adduct`."
        example = " (1.5 for 1:30 or 1.5 min)" if role == "rt" else ""
        return f"{count} Write the column as plain numbers{example}, or name another in `{role}`."

    def _report_odd_mz(self, found: Coordinates) -> None:
        mz, column = np.where(found.odd, 0, found.mz), quoted(self._name("mz"))
        if mz.max() > _HIGHEST_USUAL_MZ or mz.max() < LOWEST_USUAL_MZ:
            message = (
                f"The highest m/z is {mz.max():.6g} (row {mz.argmax() + 1}, column {column}), "
                "which is unusual. Check `mz` and `decimal`."
            )
            self.layout.doubt(Reason(code="unusual_mz", message=message))
        elif len(mz) >= _FEWEST_TO_SEEM_ROUNDED and (mz == mz.round(2)).all():
            self.layout.warnings.append(
                f"No m/z in column {column} has more than two decimals, which is too rough to "
                "tell compounds apart. If they were rounded on saving, save them in full."
            )

    def _report_assumed_mass(self, found: Coordinates) -> None:
        name = self._name("mz")
        if self.sources.has_mz or self.sources.is_stated:
            return
        if self.sources.mass is None and found.neutral:
            self.layout.warnings.append(
                f"No m/z column was found, so neutral masses were worked out from {quoted(name)}. "
                "If there is one, name it in `mz`."
            )
        elif squashed(name) in common("any_mass"):
            self.layout.warnings.append(
                f"Column {quoted(name)} was read as neutral masses. If it holds m/z values, name "
                "it in `mz`."
            )

    def _name(self, role: str) -> str:
        return self.layout.names[self.roles[role]]

    def _numbers(self, scan: Scan, column: int | None) -> Floats:
        if column is None:
            return np.full(scan.height, np.nan)
        return parse_numbers(scan.cells(column), self.decimal).values

    def _texts(self, scan: Scan, column: int | None) -> Texts:
        return np.full(scan.height, "", object) if column is None else as_texts(scan.cells(column))
