"""Each R function of the recorded cases as a call of ours, with R's arguments and result layout."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from peakbridge import chemistry, quality
from peakbridge.arrays.inputs import as_frame
from tests.core.chemistry import r_slack
from tests.core.chemistry.r_values import read_reference_table

_NAME_TRANSLATION = "column names are recognised by the table reader, and never translated"
LEFT_OUT = {
    "isotopicSubstitutionMatrix": "the bounds fitted to HMDB are not shipped; ours are derived",
    **dict.fromkeys(
        ["softwareMapping", "softwareMappingSchema", "guessSource", "nameMapping", "translate"],
        _NAME_TRANSLATION,
    ),
}


@dataclass(frozen=True)
class Call:
    run: Callable
    slack: Callable = lambda args: 0.0
    """How far a right answer may be from R's, whose masses are rounded."""
    comparable: Callable = lambda expected: expected
    """R's result without the differences of mere layout."""


def renamed(function, **names):
    """Call `function` with R's arguments under our names. An unknown argument fails the test."""
    return lambda args: function(**{names[key.replace(".", "_")]: v for key, v in args.items()})


def from_one(positions):
    return [None if position < 0 else position + 1 for position in positions]


def adduct_rows(table):
    """R writes `C0` for no atoms, and keeps its formulas in no particular order."""
    columns = ["name", "mass_multi", "mass_add", "charge", "positive"]
    rows = {name: list(table[name]) for name in columns}
    for name in ("formula_add", "formula_sub"):
        rows[name] = [text or "" for text in chemistry.standardize_formulas(table[name])]
    return rows


def in_kendrick_class(x, rkmdTolerance=0.1):
    flags = chemistry.in_kendrick_class(x, rkmdTolerance)
    # A boolean array has no missing value: ours says False there.
    return [
        None if value is None and not flag else flag for value, flag in zip(x, flags, strict=True)
    ]


def index_rtime(x, y, yleft=None, yright=None):
    standards = as_frame(y, "y", ["rtime", "rindex"])
    before, after = np.array([yleft, yright], dtype=float)
    return chemistry.retention_index(
        x, standards["rtime"], standards["rindex"], before=before, after=after
    )


def correct_rindex(x, y):
    standards = as_frame(y, "y", ["rindex", "refindex"])
    return chemistry.correct_retention_index(x, standards["rindex"], standards["refindex"])


def convert_mtime(x=(), rtime=(), mobility=(), tR=0, U=None, L=None):
    return chemistry.effective_mobility(x, rtime, mobility, ramp_time=tR, voltage=U, length=L)


def mclosest(x, table, **limits):
    x, table = (pd.DataFrame(rows) if isinstance(rows, dict) else rows for rows in (x, table))
    return from_one(chemistry.closest_rows(x, table, **limits))


def beta_values(args):
    names = {"intensity": "intensity", "rtime": "rt", "skews": "skews", "zero_rm": "drop_zeros"}
    shape = renamed(quality.peak_shape, **names)(args)
    return {"best_cor": shape.correlation, "beta_snr": shape.signal_to_noise}


def isotopologues(x, substDefinition=None, seedMz=(), **options):
    if not options.pop(".check", True):
        pytest.skip("the check that m/z ascends cannot be turned off")
    if substDefinition is None:
        substDefinition = read_reference_table("substitutions_hmdb_neutral.csv")
    mz, intensity = pd.DataFrame(x).iloc[:, :2].to_numpy(dtype=float).reshape(-1, 2).T
    patterns = chemistry.find_isotopologues(
        mz, intensity, substitutions=substDefinition, seed_mz=seedMz, **options
    )
    return [from_one(pattern) for pattern in patterns]


def internal_standards(args):
    ours = chemistry.internal_standards(**args)
    return {name: ours[name] for name in _STANDARD_COLUMNS.values()}


_STANDARD_COLUMNS = {
    "formula_metabolite": "formula",
    "formula_salt": "supplied_formula",
    "exact_mass_metabolite": "mass",
    "mol_weight_salt": "supplied_weight",
    "conc": "concentration",
}


def standards_as_ours(table):
    """Without the SMILES, which we don't hold, and the names, which a test of their own checks."""
    columns = {ours: table[theirs] for theirs, ours in _STANDARD_COLUMNS.items()}
    formulas = ("formula", "supplied_formula")
    return columns | {name: chemistry.standardize_formulas(columns[name]) for name in formulas}


def fit(formula, data, y, method="lm", minVals=None):
    method = {"lm": "least_squares", "lmrob": "robust"}.get(method, method)
    return quality.fit_linear_models(formula, y, data, method=method, min_values=minVals)


def fit_lm(args):
    models = fit(**args)
    lines = zip(models.coefficients.iterrows(), models.scale, models.n, models.mean, strict=True)
    return estimated_only(
        {"coefficients": line.to_dict(), "scale": scale, "n": n, "y_mean": mean} if n else None
        for (_, line), scale, n, mean in lines
    )


def estimated_only(models):
    """Coefficients as ordered pairs. R tells dependent columns from absent ones; we don't."""

    def pairs(model):
        return [[name, value] for name, value in model["coefficients"].items() if pd.notna(value)]

    return [model and model | {"coefficients": pairs(model)} for model in models]


def adjust_lm(y, data, lm):
    # Our form of R's empty list of models is a fit for which no feature has enough values.
    models = fit(**lm) if lm else fit("y ~ 1", data, y, minVals=np.shape(y)[-1] + 1)
    return models.adjust(y, data).reshape(np.shape(y))


def by_position(x):
    return pd.DataFrame(x).reset_index(drop=True)


def matrices(edges, size, labels, *, mirror, product_is_row):
    """An edge list as R's adjacency matrix and one matrix of joined texts per label."""
    linked = np.zeros((size, size), dtype=int)
    texts = {name: np.full((size, size), "", dtype=object) for name in labels}
    for (source, target), link in edges.groupby(["source", "target"]):
        cell = (target, source) if product_is_row else (source, target)
        for at in {cell, cell[::-1]} if mirror else {cell}:
            linked[at] = 1
            for name in labels:
                texts[name][at] = "/".join(map(str, link[name]))
    return linked, texts


def structural(x, transformation, ppm=5, directed=False):
    features = by_position(x)
    edges = chemistry.mass_difference_network(features, transformation, ppm=ppm, directed=directed)
    linked, texts = matrices(
        edges, len(features), ["group"], mirror=not directed, product_is_row=True
    )
    return {"adjacency": linked, "type": texts["group"]}


def rt_correction(structural, x, transformation):
    linked, types = np.array(structural["adjacency"]), np.array(structural["type"])
    if linked.shape != types.shape:
        pytest.skip("an edge list cannot disagree with itself in size")
    cells = [(*cell, group) for cell in np.argwhere(linked) for group in types[*cell].split("/")]
    edges = pd.DataFrame(cells, columns=["source", "target", "group"])
    edges = edges[~chemistry.rt_conflicts(edges, by_position(x), transformation)]
    linked, texts = matrices(edges, len(linked), ["group"], mirror=False, product_is_row=False)
    return {"adjacency": linked, "type": texts["group"]}


def later_network(x, transformation, var=(), ppm=5, directed=False, *, check_rt=False):
    if ppm == 0:
        pytest.skip("we accept a tolerance of 0, as the earlier MetNet does")
    var = [var] if isinstance(var, str) else var
    features, table = by_position(x), as_frame(transformation, "transformation", var)
    table = table if "group" in table else table.assign(group=table.index)
    edges = chemistry.mass_difference_network(
        features, table, ppm=ppm, directed=directed, tolerance_on="both"
    )
    if check_rt:
        edges = edges[~chemistry.rt_conflicts(edges, features, table)]
    edges = edges.assign(**{name: table[name].to_numpy()[edges["transformation"]] for name in var})
    linked, texts = matrices(edges, len(features), var, mirror=not directed, product_is_row=False)
    return {"binary": linked, **texts}


def spread(function):
    return lambda args: function(**args)


_PAIR = {"x": "x", "y": "y"}
_IONS = {"adduct": "adducts", "standardize": "standardize"}
_KENDRICK = {"x": "mass", "fragment": "fragment"}
_SPREAD = {"na_rm": "skip_missing", "mad": "robust"}
_RSD = Call(renamed(quality.rsd, x="values", **_SPREAD))
_MISSING = Call(renamed(quality.percent_missing, x="values"))

CALLS = {
    "countElements": Call(renamed(chemistry.count_elements, x="formulas")),
    "pasteElements": Call(renamed(chemistry.write_formulas, x="counts")),
    "standardizeFormula": Call(renamed(chemistry.standardize_formulas, x="formulas")),
    "calculateMass": Call(
        renamed(chemistry.formula_mass, x="formulas"), lambda args: r_slack.masses(args["x"])
    ),
    "addElements": Call(renamed(chemistry.add_formulas, **_PAIR)),
    "subtractElements": Call(renamed(chemistry.subtract_formulas, **_PAIR)),
    "containsElements": Call(renamed(chemistry.contains_formulas, **_PAIR)),
    "multiplyElements": Call(renamed(chemistry.multiply_formulas, x="formulas", k="times")),
    "adductNames": Call(lambda args: chemistry.list_adducts(**args)["name"]),
    "adducts": Call(
        lambda args: adduct_rows(chemistry.list_adducts(**args)), r_slack.adduct_table, adduct_rows
    ),
    "mass2mz": Call(renamed(chemistry.mass_to_mz, x="mass", **_IONS), r_slack.mass_to_mz),
    "mz2mass": Call(renamed(chemistry.mz_to_mass, x="mz", **_IONS), r_slack.mz_to_mass),
    "formula2mz": Call(
        renamed(chemistry.formula_to_mz, formula="formulas", **_IONS), r_slack.formula_to_mz
    ),
    "adductFormula": Call(renamed(chemistry.adduct_formulas, formulas="formulas", **_IONS)),
    "adductCharge": Call(renamed(chemistry.adduct_charge, x="names")),
    "standardizeSingleCharge": Call(renamed(chemistry.spell_single_charge, x="names")),
    "calculateKm": Call(renamed(chemistry.kendrick_mass, **_KENDRICK), r_slack.kendrick),
    "calculateKmd": Call(renamed(chemistry.kendrick_defect, **_KENDRICK), r_slack.kendrick),
    "calculateRkmd": Call(
        renamed(chemistry.referenced_kendrick_defect, rkmd="reference", **_KENDRICK),
        lambda args: r_slack.kendrick(args) / 0.013399,
    ),
    "isRkmd": Call(spread(in_kendrick_class)),
    "indexRtime": Call(spread(index_rtime)),
    "correctRindex": Call(spread(correct_rindex)),
    "convertMtime": Call(spread(convert_mtime)),
    "mclosest": Call(spread(mclosest)),
    "rsd": _RSD,
    "rowRsd": _RSD,
    "rowDratio": Call(renamed(quality.d_ratio, x="study", y="qc", **_SPREAD)),
    "percentMissing": _MISSING,
    "rowPercentMissing": _MISSING,
    "rowBlank": Call(
        renamed(quality.blank_flags, x="study", y="blanks", threshold="threshold", **_SPREAD)
    ),
    "betaValues": Call(beta_values),
    "isotopologues": Call(spread(isotopologues)),
    "internalStandardMixNames": Call(lambda args: list(chemistry.STANDARD_MIXES)),
    "internalStandards": Call(internal_standards, r_slack.standards, standards_as_ours),
    "fit_lm": Call(fit_lm, comparable=estimated_only),
    "adjust_lm": Call(spread(adjust_lm)),
    "structural": Call(spread(structural)),
    "rtCorrection": Call(spread(rt_correction)),
    "structural_later": Call(spread(later_network)),
    "rtCorrection_later": Call(lambda args: later_network(**args, check_rt=True)),
}
