"""The methods paragraph, written for the parameters that were used."""

from collections.abc import Iterator

from peakbridge.alignment.params.auto import AutoParams
from peakbridge.alignment.params.classic import ClassicParams
from peakbridge.alignment.results.alignment import Alignment
from peakbridge.alignment.results.classic_model import ClassicModel


def methods_paragraph(alignment: Alignment, version: str) -> str:
    params, count = alignment.params, len(alignment.tables)
    steps = (
        _auto(alignment, params) if isinstance(params, AutoParams) else _classic(alignment, params)
    )
    opening = f"The {count} LC-MS feature tables were aligned with Peakbridge {version}"
    return " ".join([opening + next(steps), *steps])


def _auto(alignment: Alignment, params: AutoParams) -> Iterator[str]:
    yield ", using its auto method."
    if all(link.pairing.model is None for link in alignment.links):
        yield (
            "The method tests whether tables have more in common than chance gives. They did"
            " not pass, so no model was kept and no features were matched."
        )
        return
    yield (
        "The retention time map, the mass calibration, and the scatter of retention time,"
        " m/z and abundance between partners were learned from the tables, by weighing the"
        " candidate pairs and refitting in turn."
    )
    in_use = alignment.pairs.notna().any()
    further = {
        "the retention times of matched homologues": in_use["evidence_homologues"],
        "correlations with other matched features": in_use["evidence_correlation"],
        "ion mobility": in_use["evidence_mobility"],
        "MS/MS spectra": in_use["evidence_spectra"],
        "adduct labels (where given)": params.use_adducts,
        "compound names": params.use_ids,
        "abundance profiles over shared samples": bool(params.shared_samples),
    }
    if used := [kind for kind, counted in further.items() if counted]:
        yield f"Further evidence came from {', '.join(used)}."
    if params.landmarks:
        yield f"Pairs that were given as known ({len(params.landmarks):,}) guided the map."
    yield (
        "Each pair's probability allows a feature one partner at most, and allows for isomers,"
        " whose frequency was estimated from the tables. Pairs more likely right than wrong were"
        f" accepted up to an estimated false discovery rate of {100 * params.max_fdr:g}%."
    )
    if len(alignment.tables) > 2:
        yield (
            f"Every dataset was brought onto the scales of dataset {alignment.stats['reference']},"
            " and then matched against the consensus of the others."
        )


def _classic(alignment: Alignment, params: ClassicParams) -> Iterator[str]:
    yield (
        ", using its implementation of the method of metabCombiner"
        " (Habra et al., Anal. Chem. 2021, 93:5028)."
    )
    curve = "a penalised spline" if params.fit.model == "gam" else "local regression (LOESS)"
    yield (
        f"Features were grouped by m/z with a gap of {params.grouping.mz_gap:g}. Retention times"
        f" were mapped by {curve} through anchors, which are abundant pairs spread along the run."
    )
    models = [link.pairing.model for link in alignment.links]
    weights = {
        f"A = {used.mz_weight:g}, B = {used.rt_weight:g}, C = {used.q_weight:g}"
        for model in models
        if isinstance(model, ClassicModel) and (used := model.weights)
    }
    yield (
        "Pairs were scored by their differences in m/z, projected retention time and abundance"
        f" quantile{f' ({weights.pop()})' if len(weights) == 1 else ''}, and those that scored at"
        f" least {params.reduce.min_score:g} were reduced to one-to-one matches."
    )
    if len(alignment.tables) > 2:
        yield "Each table was aligned, in the order given, with the result of those before it."
    yield "The verdict and the error estimate come from an independent probabilistic fit."
