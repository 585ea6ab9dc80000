"""Finding the compounds of a standard mix among a table's features."""

from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from peakbridge.arrays import Bools
from peakbridge.arrays.matrices import detected
from peakbridge.arrays.windows import SortedValues
from peakbridge.chemistry.adducts import formula_to_mz
from peakbridge.chemistry.on_tables.ion_params import Formula, IonParams, Label
from peakbridge.chemistry.standards import MixName, internal_standards
from peakbridge.operations.result import Analysis, feature_frame, some_names
from peakbridge.parameters import Parameters
from peakbridge.progress import Stages
from peakbridge.quality.feature_metrics import replicate_rsd
from peakbridge.quality.metrics import percent_missing
from peakbridge.quality.samples.roles import Roles
from peakbridge.tables.limits import TableLimits
from peakbridge.tables.table import FeatureTable

# Whole mass units with a typical mass defect, so that decoys land where features crowd too.
_DECOY_SHIFTS = 1.0005 * np.array([-12, -11, -10, -9, 9, 10, 11, 12])


class Standard(Parameters):
    """One compound of your own mix."""

    name: Label
    """The compound's name."""
    formula: Formula
    """The formula of the neutral compound."""
    rt: float | None = Field(None, ge=-1e6, le=1e6)
    """Where it is known to elute, in minutes."""


class StandardsParams(IonParams):
    """The features that match a built-in `mix`, or your own `standards`.

    The results list every hit in m/z. Most masses have one by chance, so a standard counts as found
    only through a `steady` hit, and `best` marks the most abundant of those. Even steady hits can
    be chance, so the search is repeated with shifted masses. Take the mix to be there only if
    `above_chance` is true in the stats.
    """

    operation: Literal["standards"] = "standards"
    """The kind of analysis."""
    mix: MixName | None = None
    """A commercial mix of internal standards."""
    standards: list[Standard] | None = Field(None, min_length=1, max_length=2000)
    """Your own standards, in place of `mix`."""
    rt_tolerance: float = Field(0.3, ge=0, le=1e3)
    """How many minutes from its `rt` a standard may elute."""
    max_rsd: float = Field(0.3, gt=0)
    """A spiked compound is steady: a hit counts only up to this robust RSD over the samples."""
    max_missing_percent: float = Field(20, ge=0, le=100)
    """A steady hit is missing in at most this percentage of the samples. List the samples that were
    not spiked under `samples.ignore`."""

    @model_validator(mode="after")
    def _one_list(self) -> Self:
        if (self.mix is None) == (self.standards is None):
            raise ValueError("give either `mix` or `standards`")
        return self


def find_standards(table: FeatureTable, params: StandardsParams, stages: Stages) -> Analysis:
    """A line per hit. Many masses have one by chance, so decoy masses are sought as well."""
    wanted = _wanted(params)
    measured = ~Roles.of(table.summary.samples, params.samples).having("blank", "ignore")
    with stages.stage("search", 0.1):
        results = _hits(table, wanted, measured, params, 0.0)
    with stages.stage("decoys", 0.2):
        decoys = [
            _hits(table, wanted, measured, params, shift)["best"].sum() for shift in _DECOY_SHIFTS
        ]
    names = wanted["name"].drop_duplicates()
    absent = names[~names.isin(results["standard"][results["best"]])].tolist()
    found, by_chance = len(names) - len(absent), float(np.mean(decoys))
    spread = np.sqrt(by_chance * (1 - by_chance / len(names)))
    stats = {
        "standards": len(names),
        "found": found,
        "expected_by_chance": by_chance,
        "above_chance": bool(found > by_chance + 3 * spread),
        "not_found": absent,
    }
    warnings = [f"No steady feature matches {some_names(absent)}."] if absent else []
    if found and not stats["above_chance"]:
        warnings.append(
            f"{found} standards have a hit, but so have {by_chance:.1f} of as many decoy masses: "
            "they may all be chance. Lower `ppm`, or give fewer `adducts` or each standard's `rt`."
        )
    return Analysis(params, results, stats, warnings)


def _hits(
    table: FeatureTable,
    wanted: pd.DataFrame,
    measured: Bools,
    params: StandardsParams,
    shift: float,
) -> pd.DataFrame:
    adducts = params.adduct_table()
    expected = formula_to_mz(wanted["formula"], adducts).to_numpy().ravel() + shift
    ion, at = SortedValues(table.features.mz).pairs(expected, params.window(expected))
    rt_error = table.features.rt[at] - wanted["rt"].to_numpy()[ion // len(adducts)]
    in_time = ~(np.abs(rt_error) > params.rt_tolerance)
    ion, features = ion[in_time], table.features.take(at[in_time])
    TableLimits().check("max_cells", len(ion) * len(measured), "cells in its hits")
    values = detected(table.cells.abundances(features.row)[:, measured])
    missing, rsd = percent_missing(values), replicate_rsd(values, robust=True)
    erratic = (rsd > params.max_rsd) | (missing > params.max_missing_percent)
    standard = wanted.iloc[ion // len(adducts)]
    hits = feature_frame(
        features,
        standard=standard["name"].array,
        formula=standard["formula"].array,
        adduct=adducts["name"].array[ion % len(adducts)],
        error_ppm=(features.mz / expected[ion] - 1) * 1e6,
        abundance=features.abundance,
        missing_percent=missing,
        rsd=rsd,
        doubt=standard["doubt"].array,
        steady=~erratic,
    )
    hits = hits.iloc[np.lexsort((-features.abundance, erratic, standard.index))]
    return hits.assign(best=hits["steady"] & ~hits["standard"].duplicated()).reset_index(drop=True)


def _wanted(params: StandardsParams) -> pd.DataFrame:
    """A doubted standard is sought under both of its formulas."""
    if params.mix is None:
        own = pd.DataFrame([standard.model_dump() for standard in params.standards or []])
        return own.astype({"rt": float}).assign(doubt="")
    listed = internal_standards(params.mix).assign(rt=np.nan)
    doubted = listed[listed["doubt"] != ""]
    return pd.concat([listed, doubted.assign(formula=doubted["alternative_formula"])])
