"""Adducts as programs write them: `[M+H]+`, `M+Na`, `[M+FA-H]-`, `[M-H]-1`, `[M+2H]++`."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache

from peakbridge.errors import ParameterError
from peakbridge.notation.formulas import Counts, formula_text, mass_of, parse_atoms, parse_charge
from peakbridge.notation.isotopes import electron_mass

HEXOSE_RESIDUE = "Hexose-H2O"
_LONGEST = 200
_ACIDS = {
    **dict.fromkeys(("fa", "hfa", "formicacid"), "CH2O2"),
    **dict.fromkeys(("hac", "hoac", "acoh", "aa", "aceticacid"), "C2H4O2"),
    "tfa": "C2HF3O2",
}
_ABBREVIATIONS = {
    **_ACIDS,
    **dict.fromkeys(("acn", "mecn"), "C2H3N"),
    **dict.fromkeys(("isoprop", "ipa", "iproh"), "C3H8O"),
    **dict.fromkeys(("ac", "oac", "aco", "acetate"), "C2H3O2"),
    **dict.fromkeys(("nafa", "naformate"), "CHO2Na"),
    **dict.fromkeys(("naac", "naoac"), "C2H3O2Na"),
    "formate": "CHO2",
    "meoh": "CH4O",
    "etoh": "C2H6O",
    "dmso": "C2H6OS",
}
_CARRIERS = {
    **dict.fromkeys(("H", "Li", "Na", "K", "Cs", "Ag", "H4N"), 1),
    **dict.fromkeys(("F", "Cl", "Br", "I", "CHO2", "C2H3O2", "C2O2F3"), -1),
    **{"Na2": 2, "K2": 2, "Li2": 2, "Na3": 3},
}
_ODD_VALENCE = {"H", "N", "P", "F", "Cl", "Br", "I", "Li", "Na", "K"}
_EVEN_VALENCE = {"C", "O", "S"}
_ION = r"(?P<molecules>[1-9]\d?)?M(?P<changes>(?:[+-]\d{0,3}[A-Za-z(\[][^+-]*)*)"
_RADICAL = r"[.*\u2022\u00b7]?"
_NOTATIONS = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        rf"\[{_ION}\]{_RADICAL}(?P<charge>[\d+-]*){_RADICAL}",
        rf"\({_ION}\){_RADICAL}(?P<charge>[\d+-]*){_RADICAL}",
        # `M+1` and `M+2` are isotopologues.
        rf"(?!M[+-]\d+\Z){_ION}(?P<charge>(?:[+-]+\d*)?){_RADICAL}",
    )
]
_CHANGE = re.compile(r"([+-])(\d{0,3})([^+-]+)", re.ASCII)


@dataclass(frozen=True)
class Adduct:
    """An ion's m/z is the molecule's mass x `factor` + `offset`."""

    molecules: int
    gained: Counts
    lost: Counts
    charge: int

    @property
    def factor(self) -> float:
        return self.molecules / abs(self.charge)

    @property
    def offset(self) -> float:
        shift = mass_of(self.gained) - mass_of(self.lost) - self.charge * electron_mass()
        return shift / abs(self.charge)


def parse_adduct(text: str) -> Adduct | None:
    """None if the text is no adduct, or leaves its charge in doubt."""
    return _parse(text) if len(text) <= _LONGEST else None


@lru_cache(maxsize=4096)
def _parse(text: str) -> Adduct | None:
    text = re.sub("[\u2212\u2013]", "-", text.replace(" ", "")).replace(HEXOSE_RESIDUE, "C6H10O5")
    notation = next(filter(None, (form.fullmatch(text) for form in _NOTATIONS)), None)
    if notation is None:
        return None
    changes: list[tuple[int, Counts]] = []
    gains_acid = False
    for sign, times, name in _CHANGE.findall(notation["changes"]):
        atoms = parse_atoms(_ABBREVIATIONS.get(name.lower(), name))
        if atoms is None:
            return None
        changes.append((int(sign + (times or "1")), atoms))
        gains_acid |= sign == "+" and name.lower() in _ACIDS
    carried = _carried_charge(changes)
    charge = parse_charge(notation["charge"]) if notation["charge"] else carried
    # mzmine and GNPS write the formate ion as [M+FA]-, where others write [M+FA-H]-.
    if gains_acid and carried == 0 and charge in (0, -1):
        changes, charge = [*changes, (-1, {"H": 1})], -1
    if not charge:
        return None
    gained, lost = Counter[str](), Counter[str]()
    for times, atoms in changes:
        (gained if times > 0 else lost).update({key: n * abs(times) for key, n in atoms.items()})
    return Adduct(int(notation["molecules"] or 1), dict(gained), dict(lost), charge)


def _carried_charge(changes: list[tuple[int, Counts]]) -> int | None:
    """The sum over the usual ions; None if a part is neither one of them nor a whole molecule."""
    total = 0
    for times, atoms in changes:
        charge = _CARRIERS.get(formula_text(atoms))
        unpaired = sum(count for key, count in atoms.items() if key in _ODD_VALENCE) % 2
        if charge is None and (unpaired or atoms.keys() - _ODD_VALENCE - _EVEN_VALENCE):
            return None
        total += times * (charge or 0)
    return total


def require_adduct(name: str) -> Adduct:
    adduct = parse_adduct(name)
    if adduct is None:
        raise ParameterError(
            f"{name[:80]!r} is not an adduct; write it with formulas and its charge, like [M+H]+, "
            "[2M+Na]+ or [M-2H]2-.",
            code="invalid_adduct",
        )
    return adduct
