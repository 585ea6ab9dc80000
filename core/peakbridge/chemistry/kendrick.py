"""Kendrick masses, on whose scale a homologous series shares one mass defect."""

import numpy as np
from numpy.typing import ArrayLike

from peakbridge.arrays import Bools, Floats
from peakbridge.arrays.inputs import as_numbers
from peakbridge.chemistry.formulas import require_counts
from peakbridge.errors import ParameterError
from peakbridge.notation.formulas import mass_of

METHYLENE_SCALE = 14 / 14.01565
PHOSPHATIDYLCHOLINE_DEFECT = 0.749206
_DEFECT_OF_H2 = 0.013399


def kendrick_mass(mass: ArrayLike, fragment: float | str = METHYLENE_SCALE) -> Floats:
    """mass x f. `fragment` is f, or the formula of a repeating unit of mass m: f = round(m) / m.

    In R: `calculateKm`.
    """
    if isinstance(fragment, str):
        unit = mass_of(require_counts(fragment))
        if unit == 0:
            raise ParameterError("`fragment` has no atoms; give a repeating unit such as CH2.")
        fragment = round(unit) / unit
    return as_numbers(mass, "mass") * fragment


def kendrick_defect(mass: ArrayLike, fragment: float | str = METHYLENE_SCALE) -> Floats:
    """The fractional part of the Kendrick mass (not its distance to the nearest integer).

    In R: `calculateKmd`.
    """
    scaled = kendrick_mass(mass, fragment)
    return scaled - np.trunc(scaled)


def referenced_kendrick_defect(
    mass: ArrayLike,
    fragment: float | str = METHYLENE_SCALE,
    reference: float = PHOSPHATIDYLCHOLINE_DEFECT,
) -> Floats:
    """(defect - reference) / 0.013399: about -n for a class member with n double bonds.

    In R: `calculateRkmd`.
    """
    return (kendrick_defect(mass, fragment) - reference) / _DEFECT_OF_H2


def in_kendrick_class(referenced_defect: ArrayLike, tolerance: float = 0.1) -> Bools:
    """Whether each value is closer than `tolerance` to 0, -1, -2, ...; False if it is missing.

    In R: `isRkmd`.
    """
    values = as_numbers(referenced_defect, "referenced_defect")
    nearest = np.rint(values)
    return np.asarray((np.abs(values - nearest) < tolerance) & (nearest <= 0))
