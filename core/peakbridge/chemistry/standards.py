"""Two commercial mixes of labelled internal standards. Masses are computed from the formulas."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import pandas as pd

from peakbridge.chemistry.formulas import require_counts
from peakbridge.errors import ParameterError
from peakbridge.notation.formulas import formula_text, mass_of
from peakbridge.notation.isotopes import isotopes

MixName = Literal["QReSS", "UltimateSplashOne"]
STANDARD_MIXES: tuple[MixName, ...] = ("QReSS", "UltimateSplashOne")


class _Standard(NamedTuple):
    name: str
    formula: str
    concentration: float
    form: str = "free"
    doubt: str = ""
    implied_by_name: str = ""


# The atoms by which the supplied form differs from the free compound.
_FORMS: dict[str, dict[str, int]] = {
    "free": {},
    "hydrochloride": {"H": 1, "Cl": 1},
    "dihydrochloride": {"H": 2, "Cl": 2},
    "dihydrate": {"H": 4, "O": 2},
    "sodium salt": {"Na": 1, "H": -1},
    "disodium salt": {"Na": 2, "H": -2},
}
_LACKS_LABEL = "The formula that MetaboCoreUtils lists lacks a label that the name has."
_IS_THE_ACID = "The formula that MetaboCoreUtils lists is that of nicotinic acid."
_IS_THE_SALT = "The formula that MetaboCoreUtils lists is that of the ammonium salt."

_QRESS = (
    _Standard("Alanine (13C3, 15N)", "[13C3]H7NO2", 100, "free", _LACKS_LABEL, "[13C3]H7[15N]O2"),
    _Standard("Putrescine (13C4)", "[13C4]H12N2", 10, "dihydrochloride"),
    _Standard("Creatinine (D3)", "C4D3H4N3O", 100),
    _Standard("Ethanolamine (D4)", "C2H7NO", 10, "hydrochloride", _LACKS_LABEL, "C2D4H3NO"),
    _Standard("Guanosine (15N5)", "C10H13[15N5]O5", 2, "dihydrate"),
    _Standard("Hypoxanthine (13C5)", "[13C5]H4N4O", 10),
    _Standard("Leucine (13C6)", "[13C6]H13NO2", 5),
    _Standard("Phenylalanine (13C6)", "[13C6]C3H11NO2", 100),
    _Standard("Thymine (15N2)", "C5H6[15N2]O2", 20),
    _Standard("Tryptophan (13C11)", "[13C11]H12N2O2", 100),
    _Standard("Tyrosine (13C6)", "[13C6]C3H11NO3", 100),
    _Standard("Nicotinamide (13C6)", "[13C6]H5NO2", 5, "free", _IS_THE_ACID, "[13C6]H6N2O"),
    _Standard("Citric acid (13C3)", "[13C3]C3H8O7", 10),
    _Standard("Fumaric acid (13C4)", "[13C4]H4O4", 100),
    _Standard("Indole-3-acetic acid (13C6)", "[13C6]C4H9NO2", 5),
    _Standard("Ketoglutaric acid (13C4)", "[13C4]CH6O5", 100, "disodium salt"),
    _Standard("Palmitate (13C16)", "[13C16]H32O2", 10, "sodium salt"),
    _Standard("Pyruvate (13C3)", "[13C3]H4O3", 100, "sodium salt"),
)

_PEAKED, _DIPPED, _LYSO = (25, 50, 75, 50, 25), (75, 50, 25, 50, 75), (25, 50, 25)
_SN2, _N_ACYL, _SN1 = "14:1 16:1 18:1 20:3 22:4", "16:1 18:1 20:1 22:1 24:1", "15:0 17:0 19:0"
# Name, formula without the varied acyl chain, the chains, their concentrations, supplied form.
_LIPID_SERIES = (
    ("14:0-{}-14:0 TG-d5", "C31D5H54O5", "13:0 15:1 17:1", (25, 50, 75), "free"),
    ("16:0-{}-16:0 TG-d5", "C35D5H62O5", "15:1 17:1 19:2", (100, 125, 100), "free"),
    ("18:1-{}-18:1 TG-d5", "C39D5H66O5", "17:1 19:2 21:2", (75, 50, 25), "free"),
    ("{} cholesteryl-d7 ester", "C27D7H38O", _SN2, _PEAKED, "free"),
    ("C{0} Ceramide-d7 (d18:1-d7/{0})", "C18D7H29NO2", _N_ACYL, _DIPPED, "free"),
    ("{0} SM (d18:1/{0})-d9", "C23D9H39N2O5P", _N_ACYL, _DIPPED, "free"),
    ("17:0-{} PC-d5", "C25D5H46NO7P", _SN2, (50, 100, 150, 100, 50), "free"),
    ("17:0-{} PE-d5", "C22D5H40NO7P", _SN2, _PEAKED, "free"),
    ("17:0-{} PG-d5", "C23D5H41O9P", _SN2, _PEAKED, "sodium salt"),
    ("17:0-{} PS-d5", "C23D5H40NO9P", _SN2, _PEAKED, "sodium salt"),
    ("17:0-{} DG-d5", "C20D5H34O4", _SN2, _PEAKED, "free"),
    ("17:0-{} PI-d5", "C26D5H48NO12P", _SN2, _PEAKED, "free"),
    ("{} Lyso PI-d5", "C9D5H16NO11P", _SN1, _LYSO, "free"),
    ("{} Lyso PS-d5", "C6D5H8NO8P", _SN1, _LYSO, "sodium salt"),
    ("{} Lyso PG-d5", "C6D5H9O8P", _SN1, _LYSO, "sodium salt"),
    ("{} Lyso PC-d5", "C8D5H14NO6P", _SN1, _LYSO, "free"),
    ("{} Lyso PE-d5", "C5D5H8NO6P", _SN1, _LYSO, "free"),
)


def internal_standards(mix: MixName = "QReSS") -> pd.DataFrame:
    """One line per standard of a mix.

    `formula` and `mass` (exact) describe the free compound; `supplied_formula`, `supplied_weight`
    (average) and `concentration` (µg/mL) the form in the vial. Where the listed formula is at odds
    with the name, `doubt` says how, and `alternative_formula` is what the name implies.

    In R: `internalStandards`.
    """
    if mix not in STANDARD_MIXES:
        raise ParameterError(f"`mix` must be one of {', '.join(STANDARD_MIXES)}.")
    return pd.DataFrame([_describe(one) for one in (_QRESS if mix == "QReSS" else _lipids())])


def _lipids() -> Iterator[_Standard]:
    for name, backbone, chains, concentrations, form in _LIPID_SERIES:
        for chain, concentration in zip(chains.split(), concentrations, strict=True):
            carbons, double_bonds = map(int, chain.split(":"))
            formula = f"{backbone}C{carbons}H{2 * (carbons - double_bonds) - 1}O"
            standard = _Standard(name.format(chain), formula, concentration, form)
            if " PI-" in name:
                free = formula_text(_changed(formula, {"N": -1, "H": -3}))
                standard = standard._replace(doubt=_IS_THE_SALT, implied_by_name=free)
            yield standard


def _describe(standard: _Standard) -> dict[str, str | float]:
    free = require_counts(standard.formula)
    supplied = _changed(standard.formula, _FORMS[standard.form])
    implied = standard.implied_by_name
    return {
        "name": standard.name,
        "formula": formula_text(free),
        "mass": mass_of(free),
        "supplied_formula": formula_text(supplied),
        "supplied_weight": sum(_average_mass(key) * count for key, count in supplied.items()),
        "concentration": float(standard.concentration),
        "doubt": standard.doubt,
        "alternative_formula": implied and formula_text(require_counts(implied)),
    }


def _changed(formula: str, change: dict[str, int]) -> dict[str, int]:
    counts = require_counts(formula)
    return counts | {key: counts.get(key, 0) + more for key, more in change.items()}


def _average_mass(key: str) -> float:
    """A label weighs what it weighs; a bare symbol stands for the natural mixture."""
    mixture = [isotope for isotope in isotopes().values() if isotope.element == key]
    return sum(i.mass * i.abundance for i in mixture) if mixture else isotopes()[key].mass
