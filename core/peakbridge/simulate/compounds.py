"""What is in the vial: compounds with plausible formulas, and the ions that they form."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from peakbridge.arrays import Bools, Floats
from peakbridge.simulate.params import SimulationParams
from peakbridge.simulate.series import with_families

_ATOM_MASSES = np.array([12, 1.00782503, 14.00307401, 15.99491462, 30.97376200, 31.97207117])
_CARBON_13_SHIFT = 1.00335484
_CARBON_13_SHARE = 0.011

# Label, molecules, mass added, chance of forming, typical height beside the main ion.
_ADDUCTS = pd.DataFrame(
    [
        ("[M+H]+", 1, 1.00727645, 1.0, 1.0),
        ("[M+Na]+", 1, 22.98922070, 0.25, 0.3),
        ("[M+NH4]+", 1, 18.03382555, 0.12, 0.3),
        ("[M+K]+", 1, 38.96315791, 0.07, 0.1),
        ("[M+H-H2O]+", 1, -17.00328823, 0.12, 0.2),
        ("[2M+H]+", 2, 1.00727645, 0.04, 0.1),
    ],
    columns=["label", "molecules", "added", "chance", "height"],
)

MEDIAN_LEVEL = 11.0
"""The natural log abundance of a typical ion."""


def draw_ions(
    rng: Generator, count: int, params: SimulationParams, relatives: pd.DataFrame | None = None
) -> pd.DataFrame:
    """`count` ions, grouped by `compound`, which is numbered from 0.

    `place` is where in the run (0 to 1) an ion elutes and `level` its log abundance. A compound
    may be an isomer of one drawn here, or of one among the ions of `relatives`.
    """
    compounds = with_families(rng, _draw_compounds(rng, count), params)
    compounds = _with_isomers(rng, compounds, params.isomers, relatives)
    compound, kind = np.nonzero(rng.random((count, len(_ADDUCTS))) < _ADDUCTS["chance"].to_numpy())
    ions = compounds.iloc[compound[:count]].reset_index(names="compound")
    adducts = _ADDUCTS.iloc[kind[:count]].reset_index(drop=True)
    ions["adduct"] = adducts["label"]
    ions["mz"] = ions["mass"] * adducts["molecules"] + adducts["added"]
    ions["level"] += np.log(adducts["height"]) + rng.normal(0, 0.6, count)
    ions["isotope"] = 0
    ions = pd.concat([ions, _isotope_peaks(rng, ions)])
    return ions.sort_values("compound", kind="stable").head(count).reset_index(drop=True)


def _draw_compounds(rng: Generator, count: int) -> pd.DataFrame:
    """Polar compounds crowd into the void volume, and lipids into a late stretch."""
    family = rng.choice(3, count, p=[0.15, 0.55, 0.3])
    lipid = family == 2
    typical_carbons = np.array([9, 17, 38])[family]
    carbons = np.rint(typical_carbons * rng.lognormal(0, np.where(lipid, 0.22, 0.38))).clip(4, 75)
    size = np.log(carbons / typical_carbons)
    places = [
        rng.gamma(2, 0.012, count),
        0.03 + 0.95 * logistic(1.3 * size + rng.normal(-0.3, 0.95, count)),
        logistic(1.6 * size + rng.normal(1.15, 0.35, count)),
    ]
    return pd.DataFrame(
        {
            "mass": _formula_masses(rng, carbons, lipid),
            "carbons": carbons,
            "place": np.choose(family, places),
            "level": MEDIAN_LEVEL - 2.6 + rng.gamma(4, 0.85, count),
        }
    )


def _formula_masses(rng: Generator, carbons: Floats, lipid: Bools) -> Floats:
    """Masses of CHNOPS formulas, which bunch as real ones do and recur by chance."""
    nitrogens = rng.poisson(np.where(lipid, 1.0, 0.6 + 0.09 * carbons))
    oxygens = 1 + rng.poisson(np.where(lipid, 5.5, 0.8 + 0.22 * carbons))
    phosphorus = rng.random(len(carbons)) < np.where(lipid, 0.45, 0.1)
    sulphur = rng.random(len(carbons)) < 0.12
    unsaturation = rng.binomial(carbons.astype(np.int64), np.where(lipid, 0.13, 0.33))
    hydrogens = 2 * (carbons + 1 - unsaturation) + nitrogens + phosphorus
    atoms = np.column_stack([carbons, hydrogens, nitrogens, oxygens, phosphorus, sulphur])
    masses: Floats = (atoms * _ATOM_MASSES).sum(axis=1)
    return masses


def _with_isomers(
    rng: Generator, compounds: pd.DataFrame, share: float, relatives: pd.DataFrame | None
) -> pd.DataFrame:
    """Give some compounds the formula of an earlier one, and a place near it."""
    shared = ["mass", "carbons", "place"]
    values = compounds[shared].to_numpy(copy=True)
    is_isomer = rng.random(len(values)) < share
    earlier = np.cumsum(~is_isomer, dtype=np.int64)[is_isomer]
    parents = values[~is_isomer]
    if relatives is not None:
        others = relatives.drop_duplicates("compound")[shared].to_numpy()
        parents, earlier = np.vstack([others, parents]), earlier + len(others)
    if len(parents):
        isomers = parents[rng.integers(np.maximum(earlier, 1))]
        distance = 0.003 + rng.exponential(0.015, len(isomers))
        moved = isomers[:, 2] + rng.choice([-1, 1], len(isomers)) * distance
        isomers[:, 2] = 1 - np.abs(1 - np.abs(moved))
        values[is_isomer] = isomers
    return compounds.assign(**dict(zip(shared, values.T, strict=True)))


def _isotope_peaks(rng: Generator, ions: pd.DataFrame) -> pd.DataFrame:
    """The carbon-13 peaks that are high enough to be picked."""
    level = ions["level"] + np.log(_CARBON_13_SHARE * ions["carbons"])
    picked: Bools = level.to_numpy() > rng.normal(MEDIAN_LEVEL - 0.3, 1, len(ions))
    return ions.assign(level=level, mz=ions["mz"] + _CARBON_13_SHIFT, isotope=1)[picked]


def logistic(values: Floats) -> Floats:
    odds_against: Floats = np.exp(-values)
    return 1 / (1 + odds_against)
