"""The natural isotopes, with NIST's masses and abundances as pyteomics holds them."""

from dataclasses import dataclass

from pyteomics.mass import nist_mass

ELECTRON_MASS: float = nist_mass["e-"][0][0]


@dataclass(frozen=True)
class Isotope:
    key: str
    """The bare symbol for an element's most abundant isotope, else like `13C`."""
    element: str
    mass_number: int
    mass: float
    abundance: float


def _natural_isotopes(element: str) -> list[Isotope]:
    # Mass number 0 is the library's alias of the main isotope.
    natural = {n: entry for n, entry in nist_mass[element].items() if n > 0 and entry[1] > 0}
    main = max(natural, key=lambda number: natural[number][1], default=None)
    return [
        Isotope(element if number == main else f"{number}{element}", element, number, *entry)
        for number, entry in natural.items()
    ]


ISOTOPES = {isotope.key: isotope for element in nist_mass for isotope in _natural_isotopes(element)}
