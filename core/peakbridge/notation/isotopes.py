"""The natural isotopes, with NIST's masses and abundances as pyteomics holds them."""

from dataclasses import dataclass
from functools import cache


@dataclass(frozen=True)
class Isotope:
    key: str
    """The bare symbol for an element's most abundant isotope, else like `13C`."""
    element: str
    mass_number: int
    mass: float
    abundance: float


@cache
def isotopes() -> dict[str, Isotope]:
    """By key."""
    return {one.key: one for element in _nist_masses() for one in _natural_isotopes(element)}


@cache
def electron_mass() -> float:
    return _nist_masses()["e-"][0][0]


def _nist_masses() -> dict[str, dict[int, tuple[float, float]]]:
    from pyteomics.mass import nist_mass  # Slow to import, and most tables name no formula.

    return dict(nist_mass)


def _natural_isotopes(element: str) -> list[Isotope]:
    # Mass number 0 is the library's alias of the main isotope.
    natural = {n: entry for n, entry in _nist_masses()[element].items() if n > 0 and entry[1] > 0}
    main = max(natural, key=lambda number: natural[number][1], default=None)
    return [
        Isotope(element if number == main else f"{number}{element}", element, number, *entry)
        for number, entry in natural.items()
    ]
