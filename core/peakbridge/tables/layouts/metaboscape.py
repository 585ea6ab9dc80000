"""MetaboScape's table for GNPS, whose `PEPMASS` is the neutral mass beside the row's adduct."""

from dataclasses import replace

from peakbridge.notation.adducts import parse_adduct
from peakbridge.notation.formulas import mass_of, parse_formula
from peakbridge.tables.grids.grid import cell_at
from peakbridge.tables.grids.numbers import rough_number
from peakbridge.tables.layouts.catalogue import squashed
from peakbridge.tables.layouts.layout import Layout

ADDUCT_PREFIX = "ION="
_SAME_MASS = 0.05


def check_pepmass(layout: Layout) -> None:
    """Take `PEPMASS` for the m/z after all, if the rows that have a formula show it to be."""
    keys = [squashed(name) for name in layout.names]
    wanted = ("pepmass", "molecularformula", "adduct")
    votes = 0
    for _, row in layout.below if set(wanted) <= set(keys) else ():
        stated, formula, adduct = (cell_at(row, keys.index(key)) for key in wanted)
        atoms, ion = parse_formula(formula), parse_adduct(adduct.removeprefix(ADDUCT_PREFIX))
        if atoms and ion:
            mass, number = mass_of(atoms.counts), rough_number(stated)
            votes += abs(number - mass) < _SAME_MASS
            votes -= abs(number - mass * ion.factor - ion.offset) < _SAME_MASS
    if votes < 0:
        layout.format = replace(layout.format, mass_and_adduct=False)
    elif not votes:
        layout.warnings.append(
            "`PEPMASS` was read as the neutral mass, and each m/z worked out from the adduct. If "
            "it holds m/z values, name it in `mz`."
        )
