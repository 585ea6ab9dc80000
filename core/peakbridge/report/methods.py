"""The methods text, written for the steps that ran and with their own settings and counts."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from peakbridge.alignment.params.auto import AutoParams
from peakbridge.alignment.params.classic import ClassicParams
from peakbridge.alignment.results.alignment import Alignment
from peakbridge.alignment.results.classic_model import ClassicModel
from peakbridge.chemistry.on_tables.annotation import AnnotationParams
from peakbridge.harmonization.delivery import Delivery
from peakbridge.harmonization.result import Harmonization, Part
from peakbridge.harmonization.steps import Step
from peakbridge.report.facts import reviewed_pairs
from peakbridge.tables.layouts.catalogue import known_formats

_ROLES = {
    "study": "study injection",
    "qc": "pooled quality control (QC) injection",
    "held_out": "reference injection",
    "dilution": "diluted QC injection",
    "blank": "blank",
    "ignore": "other injection",
}
_NORMALIZATIONS = {
    "pqn": "its median quotient to a reference spectrum (probabilistic quotient normalisation;"
    " Dieterle et al., Anal. Chem. 2006, 78:4281)",
    "median": "its median abundance",
    "total": "its total signal",
}
_TRENDS = {
    "auto": "a level, a slope and a random walk over the injection order, as flexible as an"
    " empirical Bayes choice over all features allowed, were fitted to",
    "median": "the median was taken of",
    "linear": "the linear model `{formula}` was fitted to",
    "robust": "the robust linear model `{formula}` (SMDM; Koller and Stahel, Comput. Stat. Data"
    " Anal. 2011, 55:2504) was fitted to",
    "lowess": "a LOWESS curve with a span of {span:g} (Cleveland, J. Am. Stat. Assoc. 1979, 74:829)"
    " was fitted to",
}
_LIMITS = {
    "max_missing_percent": "were missing in more than {:g}% of the study samples",
    "max_qc_missing_percent": "were missing in more than {:g}% of the QCs",
    "min_blank_ratio": "were less than {:g} times as high in the study samples as in the blanks",
    "max_rsd": "had a relative standard deviation (RSD) above {:.3g}% in the QCs",
    "max_d_ratio": "had a D-ratio (Broadhurst et al., Metabolomics 2018, 14:72) above {:g}",
    "min_linearity": "correlated by less than {:g} with the concentration in a dilution series",
}
_IMPUTATIONS = {
    "half_minimum": "half the feature's lowest value",
    "knn": "the geometric mean of the five most similar samples that showed the feature",
}


def study_methods(
    study: Harmonization, version: str, delivery: Delivery | None = None
) -> list[tuple[str, str]]:
    """The heading and paragraph of each step that ran."""
    sections = [("Data", _data(study, version))]
    for part in study.parts:
        mode = f", {part.group.polarity} mode" if len(study.parts) > 1 else ""
        steps = {step.step: step for step in part.steps}
        sections += [
            (f"Matching{mode}", _matching(part, version)),
            (f"Correction{mode}", _correction(steps["correction"])),
            (f"Filters{mode}", _filters(steps["quality"], steps["correction"])),
        ]
    delivery = delivery or Delivery(study.study_tables, study.params.delivery)
    sections += [
        ("Versions", _versions(study)),
        ("Names", _names(study)),
        ("Delivered table", _delivered(delivery)),
    ]
    paragraphs = [(heading, " ".join(sentences)) for heading, sentences in sections]
    return [(heading, text) for heading, text in paragraphs if text]


def methods_markdown(study: Harmonization, version: str, delivery: Delivery | None = None) -> str:
    sections = study_methods(study, version, delivery)
    blocks = [f"**{heading}.** {as_markdown(text)}" for heading, text in sections]
    return "\n\n".join(["# Methods", *blocks]) + "\n"


def as_markdown(text: str) -> str:
    """One line in which users' text can start no tag, link or image."""
    return re.sub(r"<(?=[A-Za-z/!?])|(?<=\])\(", r"\\\g<0>", " ".join(text.split()))


def _data(study: Harmonization, version: str) -> Iterator[str]:
    summaries = [table.summary for table in study.tables]
    programs = {one.name: one.program for one in known_formats() if one.name != "plain"}
    layouts = dict.fromkeys(programs[one.format] for one in summaries if one.format in programs)
    yield (
        f"The data were processed with Peakbridge {version}. The input was"
        f" {_count(len(summaries), 'LC-MS feature table')}"
        f"{f' in the format of {_listed(layouts)}' if layouts else ''}, with"
        f" {_range([one.stats.input_size for one in summaries])} features"
        f"{' each' if len(summaries) > 1 else ''}."
    )
    for scale, count in Counter(one.options.get("scale") for one in summaries).items():
        if scale not in (None, "linear"):
            yield f"The {scale} values of {_count(count, 'table')} were put back on a linear scale."
    causes = Counter(cause for table in study.tables for cause in table.removed["reason"])
    if causes:
        counts = [f"{cause.replace('_', ' ')}: {count:,}" for cause, count in causes.items()]
        yield f"Reading set aside {_count(causes.total(), 'row')} ({'; '.join(counts)})."
    roles = Counter(study.samples["role"])
    kinds = [_count(roles[role], words) for role, words in _ROLES.items() if roles[role]]
    batches = study.samples["batch"].nunique()
    both = ", in positive and negative mode" if len(study.parts) > 1 else ""
    yield f"The study comprised {_listed(kinds)} in {_count(batches, 'batch')}{both}."
    if withdrawn := study.definition.withdrawn:
        yield f"It does not include {_count(len(withdrawn), 'withdrawn sample')}."


def _matching(part: Part, version: str) -> Iterator[str]:
    if (alignment := part.alignment) is None:
        return
    yield methods_paragraph(alignment, version)
    stats, quality = alignment.stats, alignment.quality
    if "lines" in stats:
        yield (
            f"This gave {_count(stats['lines'], 'feature')} found in at least"
            f" {_count(stats['fewest_datasets'], 'table')}."
        )
    if quality.estimated_fdr is not None:
        yield f"An estimated {quality.estimated_fdr:.1%} of the matches are wrong."


def _correction(step: Step) -> Iterator[str]:
    params, stats = step.params, step.stats
    if step.skipped:
        yield "The abundances were not corrected for drift or batch effects."
        return
    yield from _failures(stats)
    yield from _normalization(params["normalize"])
    if stats["method"] == "none":
        yield "No drift or batch effect was taken out, as no trend improved the QCs."
    else:
        batches = stats.get("batches", [])
        with_study = sum(bool(batch.get("fitted_to_study_samples")) for batch in batches)
        has_qcs = any(batch.get("qc_samples") for batch in batches)
        yield (
            f"For each feature and batch, {_TRENDS[stats['method']].format_map(params)} the log"
            f" abundances of the {'QCs' if has_qcs else 'study samples'}. Each value was divided by"
            f" that trend{', and the batches were brought to one level' * (len(batches) > 1)}."
        )
        kinds = ("qc_materials", "levelled_by")
        materials = dict.fromkeys(
            m for batch in batches for kind in kinds for m in batch.get(kind, [])
        )
        if len(materials) > 1:
            yield (
                f"Each QC or reference material ({_listed(materials)}) kept a level of its own, and"
                " batches were levelled by least squares through the materials that they share."
            )
        if with_study:
            yield (
                f"In {_count(with_study, 'batch')} the fit drew on the study samples, on the"
                " premise that their order was randomised."
            )
        if unordered := sum(not batch.get("has_injection_order", True) for batch in batches):
            yield f"Only the level was corrected in {_count(unordered, 'batch')} of unknown order."
    if patterns := stats.get("shared_error_patterns"):
        yield (
            f"Error that features share between injections, in {_count(patterns, 'pattern')} seen"
            " in the QCs, was predicted for each feature from the others and taken out."
        )
    if sparse := stats.get("features_not_fully_corrected"):
        fate = "left uncorrected" if params["uncorrectable"] == "keep" else "removed"
        yield (
            f"For {_count(sparse, 'feature')}, the values of batches in which too few QCs showed"
            f" the feature were {fate}."
        )
    for figure, whose in (
        ("rsd", "the QCs, each left out of its own correction,"),
        ("held_out_rsd", "the reference injections"),
    ):
        before, after = (stats.get(f"median_{figure}_{when}") for when in ("before", "after"))
        if before is not None and after is not None:
            yield (
                f"The median relative standard deviation of {whose} was {before:.1%} before the"
                f" correction and {after:.1%} after it."
            )


def _failures(stats: Mapping[str, Any]) -> Iterator[str]:
    if failed := stats.get("failed_injections"):
        yield (
            f"Screening by total signal, missing values and likeness to neighbouring injections"
            f" found {_count(len(failed), 'failed injection')}, which entered no fit and no RSD."
        )


def _normalization(normalize: str | Mapping[str, Any] | None) -> Iterator[str]:
    if normalize is None:
        yield "The samples were not normalised for their overall concentration."
    elif isinstance(normalize, str):
        yield f"Each sample was divided by {_NORMALIZATIONS[normalize]}."
    elif "column" in normalize:
        action = "multiplied" if normalize.get("multiply") else "divided"
        yield f"Each study sample was {action} by its `{normalize['column']}` in the sample sheet."
    else:
        standards = _count(len(normalize["standards"]), "internal standard")
        yield f"Each sample was normalised to {standards}."


def _filters(step: Step, correction: Step) -> Iterator[str]:
    params, stats = step.params, step.stats
    if step.skipped:
        yield "The features were not filtered by their quality."
        return
    if not correction.stats.get("failed_injections"):
        yield from _failures(stats)
    limits = [
        f"{words.format(params[name] * (100 if name == 'max_rsd' else 1))}"
        f" ({stats['failed'][name]:,})"
        for name, words in _LIMITS.items()
        if name in stats["failed"]
    ]
    if limits:
        yield (
            f"Features were removed if they {_listed(limits, 'or')}. These counts overlap, and"
            f" {stats['passed']:,} of {_count(stats['features'], 'feature')} passed every limit."
        )
    if limits and params["robust"]:
        yield "Spreads were estimated from the median and the median absolute deviation."
    if limits and params["per_class"]:
        yield "Missing values and blank ratios were judged in each feature's best class."
    if (carried := stats.get("kept", stats["passed"]) - stats["passed"]) > 0:
        yield f"An earlier version of the study had delivered {carried:,} more, which were kept."
    if params["impute"]:
        gaps = _count(stats["imputed_values"], "missing value")
        yield f"Imputation by {_IMPUTATIONS[params['impute']]} filled {gaps}."
        if any("keep their gaps" in warning for warning in step.warnings):
            yield "Gaps that follow a batch were left open."
    else:
        yield "Missing values were not imputed."


def _versions(study: Harmonization) -> Iterator[str]:
    added = study.record.added_since_fit
    both = zip(study.record.datasets, study.tables, strict=False)
    if later := sum(len(table.sample_names) for name, table in both if name in added):
        yield (
            f"The study grew in versions. The values of earlier versions were retained, and the"
            f" {_count(later, 'injection')} added since the last full fit were brought to their"
            " level. Features that had been delivered were retained too."
        )
    if mixed := study.record.mixed_parameters:
        yield (
            f"Earlier batches were processed with other settings of"
            f" {_listed(f'`{name}`' for name in mixed)} than those given here."
        )


def _names(study: Harmonization) -> Iterator[str]:
    kept = study.study_tables.kept
    named = kept["name"] != ""
    from_library = kept["name_source"] == "library"
    for step in study.steps:
        if step.step == "naming" and not step.skipped:
            count = step.stats["libraries"]
            yield (
                f"The features were matched with {step.stats['entries']:,} entries of"
                f" {count} compound {'library' if count == 1 else 'libraries'},"
                " by m/z and by a retention time map learned from the matches, up to an estimated"
                f" false discovery rate of {100 * step.params['max_fdr']:g}%."
            )
    if from_library.any():
        yield f"This named {from_library.sum():,} of the features that were kept."
    if own := int((named & ~from_library).sum()):
        yield f"The names of {_count(own, 'kept feature')} were taken from the input tables."


def _delivered(delivery: Delivery) -> Iterator[str]:
    yield "Only the study samples were retained."
    causes = {"failed": "that had failed", "dataset_set_aside": "whose table could not be matched"}
    for fault, count in Counter(one.fault for one in delivery.faulty).items():
        yield f"This excludes {_count(count, 'study injection')} {causes[fault]}."
    if delivery.repeated:
        injections = sum(map(len, delivery.repeated.values()))
        yield (
            f"The {injections:,} repeated injections of {_count(len(delivery.repeated), 'sample')}"
            " were averaged, each feature over the injections that showed it."
        )
    if delivery.agreement.notna().any():
        yield f"Their median relative standard deviation was {delivery.agreement.median():.1%}."
    if delivery.can_group_ions:
        ions = AnnotationParams(polarity="positive")
        yield (
            "Features were grouped as isotopologues and adducts of one compound if their m/z fitted"
            f" within {ions.ppm:g} ppm, they eluted within {ions.rt_tolerance:g} min, and their log"
            f" abundances correlated by at least {ions.min_correlation:g}, with the isotope ratios"
            " bounded as in MetaboCoreUtils (Rainer et al., Metabolites 2022, 12:173)."
        )
    if delivery.params.one_ion_per_compound:
        spare = _count(len(delivery.spare_ions), "feature")
        yield f"One ion of each compound was kept, which removed {spare}."
    yield (
        f"The final table has {_count(len(delivery.features), 'feature')} in"
        f" {_count(len(delivery.columns), 'sample')}."
    )


def _count(number: int, noun: str) -> str:
    plural = re.sub(r"y$", "ie", noun) + ("es" if noun.endswith("ch") else "s")
    return f"{number:,} {noun if number == 1 else plural}"


def _range(numbers: list[int]) -> str:
    return " to ".join(f"{number:,}" for number in dict.fromkeys((min(numbers), max(numbers))))


def _listed(things: Iterable[str], conjunction: str = "and") -> str:
    *first, last = things
    return f"{', '.join(first)} {conjunction} {last}" if first else last


def methods_paragraph(alignment: Alignment, version: str) -> str:
    """How the tables were matched, and what the review changed."""
    params, count = alignment.params, len(alignment.tables)
    steps = (
        _auto(alignment, params) if isinstance(params, AutoParams) else _classic(alignment, params)
    )
    opening = f"The {count} LC-MS feature tables were aligned with Peakbridge {version}"
    review = reviewed_pairs(alignment)
    accepted = _count(review["accepted"], "pair")
    decided = f"Manual review accepted {accepted} and rejected {review['rejected']:,}."
    return " ".join([opening + next(steps), *steps, *[decided] * bool(review["shown"])])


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
    labelled = sum(any(table.features.adduct) for table in alignment.tables)
    further = {
        "the retention times of matched homologues": in_use["evidence_homologues"],
        "correlations with other matched features": in_use["evidence_correlation"],
        "ion mobility": in_use["evidence_mobility"],
        "MS/MS spectra": in_use["evidence_spectra"],
        "adduct labels": params.use_adducts and labelled > 1,
        "compound names": params.use_ids,
        "abundance profiles over shared samples": bool(params.shared_samples),
    }
    if used := [kind for kind, counted in further.items() if counted]:
        yield f"Further evidence came from {_listed(used)}."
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
