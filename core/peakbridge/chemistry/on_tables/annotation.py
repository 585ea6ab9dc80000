"""Isotopologue and adduct annotation of co-eluting features."""

from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from peakbridge.arrays.matrices import detected
from peakbridge.arrays.windows import SortedValues
from peakbridge.chemistry.on_tables.adduct_links import link_adducts
from peakbridge.chemistry.on_tables.coelution import FEWEST_FOR_CORRELATION, Coelution
from peakbridge.chemistry.on_tables.ion_params import IonParams, Label
from peakbridge.chemistry.on_tables.isotope_links import HIGHEST_CHARGE, link_isotopologues
from peakbridge.chemistry.substitutions import substitution_table
from peakbridge.operations.result import Analysis, feature_frame
from peakbridge.parameters import Parameters
from peakbridge.progress import Stages
from peakbridge.quality.samples.roles import Roles
from peakbridge.tables.features import Features
from peakbridge.tables.table import FeatureTable

_Bound = Annotated[float, Field(ge=-1e9, le=1e9)]


class Substitution(Parameters):
    """A line of MetaboCoreUtils' substitution table.

    For a mass M in (`leftend`, `rightend`], the peak `md` Da above the monoisotopic one has
    between `LBint` + `LBslope` x M and `UBint` + `UBslope` x M times its abundance.
    """

    name: Label
    """The isotopes that the peak holds."""
    md: float = Field(gt=0, le=100)
    """The peak's distance from the monoisotopic one, in Da."""
    leftend: _Bound
    """The mass above which this line holds."""
    rightend: _Bound
    """The mass up to which this line holds."""
    LBint: _Bound
    """The intercept of the lower bound."""
    LBslope: _Bound
    """The slope of the lower bound."""
    UBint: _Bound
    """The intercept of the upper bound."""
    UBslope: _Bound
    """The slope of the upper bound."""


Substitutions = Annotated[list[Substitution], Field(min_length=1, max_length=2000)]


class AnnotationParams(IonParams):
    """Isotopologues and adducts among features that elute together.

    Two features are linked if their m/z fit, they elute together and their abundances correlate.
    The results have a line for each linked feature, with `compound` (the row of its group's main
    ion), `monoisotopic_row`, `isotope`, `charge`, `adduct`, `neutral_mass`, `error_ppm` and
    `correlation`. `other_isotopes` and `other_adducts` name the readings that would explain it as
    well.
    """

    operation: Literal["annotation"] = "annotation"
    """The kind of analysis."""
    rt_tolerance: float = Field(0.03, ge=0, le=1e3)
    """How many minutes apart two ions of one compound may elute."""
    min_correlation: float = Field(0.6, ge=-1, le=1)
    """The lowest correlation of their log abundances. It is not tested for a pair that fewer than
    six samples show."""
    max_charge: int = Field(HIGHEST_CHARGE, ge=1, le=HIGHEST_CHARGE)
    """The spacing of the isotopologues gives the charge. Ions of a higher one are left out."""
    substitutions: Substitutions | None = None
    """The bounds on an isotopologue's relative abundance. By default they follow from natural
    abundances."""


def annotate_ions(table: FeatureTable, params: AnnotationParams, stages: Stages) -> Analysis:
    features, roles = table.features, Roles.of(table.summary.samples, params.samples)
    values = table.cells.abundances(features.row)[:, ~roles.having("blank", "ignore")]
    coelution = Coelution(
        features,
        np.log(detected(values)),
        SortedValues(features.mz),
        params.rt_tolerance,
        params.min_correlation,
    )
    with stages.stage("isotopologues", 0.1):
        substitutions = substitution_table(substitution_frame(params.substitutions))
        isotopes = link_isotopologues(coelution, substitutions, params.max_charge, params.window)
    with stages.stage("adducts", 0.6):
        charges, monoisotopic = np.zeros(len(features), np.int64), np.ones(len(features), bool)
        charges[isotopes["first"]], monoisotopic[isotopes["second"]] = isotopes["charge"], False
        adducts = params.adduct_table()
        ions = link_adducts(coelution, adducts, charges, monoisotopic, params.window)
    results = _results(features, isotopes, ions, adducts)
    stats = {
        "features": len(features),
        "annotated": len(results),
        "compounds": int(results["compound"].nunique()),
        "isotopologues": len(isotopes),
        "adducts": {
            name: int((ions["second_adduct"] == at).sum())
            for at, name in enumerate(adducts["name"])
        },
        "ambiguous_adducts": int((ions["alternatives"] != "").sum()),
    }
    warnings = []
    if values.shape[1] < FEWEST_FOR_CORRELATION:
        warnings.append(
            f"With fewer than {FEWEST_FOR_CORRELATION} samples, correlation cannot be tested, so "
            "more of the annotations are chance. Without any, no isotopologue can be found."
        )
    return Analysis(params, results, stats, warnings)


def substitution_frame(lines: list[Substitution] | None) -> pd.DataFrame | None:
    return None if lines is None else pd.DataFrame([line.model_dump() for line in lines])


def _results(
    features: Features, isotopes: pd.DataFrame, ions: pd.DataFrame, adducts: pd.DataFrame
) -> pd.DataFrame:
    """A line per feature that has a partner. An isotopologue shares its parent's adduct."""
    at = np.unique(np.concatenate([isotopes["first"], isotopes["second"], ions["second"]]))
    heavy = isotopes.set_index("second").reindex(at)
    parent = np.where(heavy["first"].isna(), at, heavy["first"]).astype(np.int64)
    ion = ions.set_index("second").reindex(parent)
    anchor = np.where(ion["first"].isna(), parent, ion["first"]).astype(np.int64)
    own, main = (adducts.reindex(ion[f"{side}_adduct"]) for side in ("second", "first"))
    charge = isotopes.groupby("first")["charge"].max().reindex(parent)
    evidence = {
        name: np.where(parent != at, heavy[name], ion[name])
        for name in ("error_ppm", "correlation")
    }
    return feature_frame(
        features.take(at),
        compound=features.row[anchor],
        monoisotopic_row=features.row[parent],
        isotope=_texts(heavy["isotope"]),
        charge=np.where(charge.isna(), own["charge"].abs(), charge).astype(np.int64),
        adduct=_texts(own["name"]),
        neutral_mass=((features.mz[anchor] - main["mass_add"]) / main["mass_multi"]).to_numpy(),
        other_isotopes=_texts(heavy["alternatives"]),
        other_adducts=_texts(ion["alternatives"]),
        **evidence,
    )


def _texts(column: "pd.Series[str]") -> pd.api.extensions.ExtensionArray:
    return column.astype("str").fillna("").array
