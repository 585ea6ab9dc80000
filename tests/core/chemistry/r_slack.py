"""How far, in Da, our results may lie from R's, given the known rounding of R's tables."""

import numpy as np
import pandas as pd

from peakbridge import chemistry
from peakbridge.notation.isotopes import isotopes

# Per atom: the largest difference between R's isotope masses and those of pyteomics.
_PER_ATOM = {
    **dict.fromkeys("CHNOPS", 4.9e-9),
    **dict.fromkeys(["Li", "Na", "K", "F", "Cl", "Br", "I"], 1e-9),
}
_PER_OTHER_ATOM = 3.3e-8
# R leaves the electron out of [M]+ and [M]-, and two of its offsets are rounded badly.
_PER_ADDUCT = {
    "[M]+": 5.486e-4,
    "[M]-": 5.486e-4,
    "[M-H+HCOONa]-": 1.75e-5,
    "[M+C2F3O2]-": 1.35e-5,
    "[M+H-Hexose-H2O]+": 7e-6,
}
_PER_OTHER_ADDUCT = 5.45e-6


def masses(formulas):
    counts = [
        f if isinstance(f, dict) else chemistry.count_elements([f])[0] or {} for f in formulas
    ]
    return np.array([sum(_per_atom(key) * abs(n or 0) for key, n in c.items()) for c in counts])


def mass_to_mz(args):
    offsets, _ = _adducts(args)
    return np.tile(offsets, (len(args["x"]), 1))


def mz_to_mass(args):
    return mass_to_mz(args) / _adducts(args)[1]


def formula_to_mz(args):
    offsets, factors = _adducts(args)
    return masses(args["formula"])[:, None] * factors + offsets


def adduct_table(args):
    return {"mass_add": _adducts({"adduct": chemistry.list_adducts(**args)["name"].tolist()})[0]}


def kendrick(args):
    fragment = args.get("fragment")
    if not isinstance(fragment, str):
        return 0.0
    relative = masses([fragment])[0] / chemistry.formula_mass(fragment)[0]
    return np.abs(np.array(args["x"], dtype=float)) * relative


def standards(args):
    """These exact masses rest on a later mass of P, 3.7e-7 away; the weights on rounded ones."""
    weights = chemistry.internal_standards(**args)["supplied_weight"].to_numpy()
    return {"mass": 6e-8 + 3.7e-7, "supplied_weight": 5e-5 * weights}


def _per_atom(key):
    return _PER_ATOM.get(isotopes()[key].element, _PER_OTHER_ATOM) if key in isotopes() else 0.0


def _adducts(args):
    """Each adduct's slack and its molecules per charge. A user's own table needs no slack."""
    adducts = args.get("adduct", "[M+H]+")
    if isinstance(adducts, dict | pd.DataFrame):
        factors = np.abs(np.array(adducts["mass_multi"], dtype=float))
        return np.zeros(len(factors)), factors
    table = chemistry.define_adducts(adducts)
    offsets = [_PER_ADDUCT.get(name, _PER_OTHER_ADDUCT) for name in table["name"]]
    return np.array(offsets), table["mass_multi"].to_numpy()
