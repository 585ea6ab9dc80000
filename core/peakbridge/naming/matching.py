"""Matching one library with the features of one polarity, by the `auto` method of `align`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from peakbridge.alignment.linking import LinkTask, compute_link
from peakbridge.alignment.params.auto import AutoParams
from peakbridge.alignment.results.frames import EVIDENCE_KINDS
from peakbridge.alignment.results.link import Link
from peakbridge.alignment.results.split_peaks import peak_width
from peakbridge.alignment.results.verdict import Quality
from peakbridge.arrays import Floats, Ints
from peakbridge.arrays.blas import one_blas_thread
from peakbridge.errors import LimitError
from peakbridge.naming.library import Library
from peakbridge.naming.params import NamingParams
from peakbridge.records import Reason, Record
from peakbridge.tables.options import Polarity
from peakbridge.tables.table import FeatureTable
from peakbridge.tables.values.polarity import SIGNS

_TELLING = 0.5
"""A term of the log odds from this size on is listed as something that a name rests on."""
_FAIR_CHANCE = 0.01
_LEAST_PPM, _MEDIAN_ERRORS = 10, 6
_USUAL_FOR_LIBRARIES = ("low_overlap", "many_missed", "partial_run", "few_matches", "high_fdr")
"""Most of a library is absent from any sample, and the error rate is the user's own choice."""
_NO_FIT = (
    "No m/z and order of elution are shared more often than by chance. It may be of another kind of"
    " column or another polarity, hold too few of the samples' compounds, or have shifted masses."
)


@dataclass(frozen=True, eq=False)
class Target:
    """The features of one polarity that can be named."""

    table: FeatureTable
    """Their consensus, with rows numbered from 1."""
    ids: Ints
    """Each one's `feature_id`."""


class LibraryFit(Record):
    """How well one library fits the features of one polarity."""

    library: str
    polarity: Polarity
    """That of the ions. Where the study does not show its own, it is the one that fits better."""
    ions: int
    matches: int
    expected_matches: float
    """How many of the ions the study seems to hold, whether or not they can be told apart."""
    quality: Quality


@dataclass(frozen=True, eq=False)
class Matched:
    fit: LibraryFit
    ions: pd.DataFrame
    """Each ion with its likeliest feature. The `reason` is empty where they are a match."""


def match_library(library: Library, target: Target, params: NamingParams) -> Matched | None:
    """Match the ions of the target's polarity, if there are any. Try both if it is unknown."""
    stated = target.table.summary.polarity
    tried = [
        _match(library, ions, polarity, target, params)
        for polarity in ([stated] if stated else SIGNS)
        if len(ions := library.ions(polarity, params.adducts))
    ]
    return max(tried, key=lambda one: one.fit.expected_matches, default=None)


def _match(
    library: Library, ions: pd.DataFrame, polarity: Polarity, target: Target, params: NamingParams
) -> Matched:
    repeats, ions = ions[ions["repeats"] > 0], ions[ions["repeats"] == 0].reset_index(drop=True)
    table = library.as_table(ions, polarity)
    try:
        with one_blas_thread():
            link = compute_link(
                table, target.table, AutoParams(max_fdr=params.max_fdr), LinkTask(1, 2)
            )
    except LimitError as limit:
        raise LimitError(f"The library {library.name!r} is too large to match. {limit}") from None
    quality = _as_library(link)
    found = pd.DataFrame({"reason": "library_does_not_fit"}, ions.index)
    if quality.verdict != "failed" or quality.reasons[0].code == "no_matches":
        found = _best_features(ions, library, link, target)
        found["reason"] = _one_ion_per_entry(ions.join(found), target, params)
    fit = LibraryFit(
        library=library.name,
        polarity=polarity,
        ions=len(ions),
        matches=int((found["reason"] == "").sum()),
        expected_matches=link.pairing.stats["expected_matches"],
        quality=quality,
    )
    every = pd.concat([ions.join(found), repeats.assign(reason="duplicate")], ignore_index=True)
    return Matched(fit, every.assign(library=library.name, polarity=polarity))


def _as_library(link: Link) -> Quality:
    """The link's verdict without the doubts that every library of another laboratory raises."""
    quality = link.quality
    reasons = [one for one in quality.reasons if one.code not in _USUAL_FOR_LIBRARIES]
    if link.pairing.model is None:
        # The advice for two runs, such as to align each polarity alone, would mislead here.
        if reasons[0].code not in ("neutral_masses", "few_common_masses"):
            reasons = [Reason(code=reasons[0].code, message=_NO_FIT)]
    elif link.pairing.matches.empty:
        message = (
            f"The study seems to hold about {link.pairing.stats['expected_matches']:,.0f} of its"
            " ions, but none is certain enough. A higher `max_fdr` in the section `naming` accepts"
            " the likeliest."
        )
        reasons = [Reason(code="no_matches", message=message)]
    verdict = "failed" if quality.verdict == "failed" else "doubtful" if reasons else "good"
    return quality.model_copy(update={"verdict": verdict, "reasons": reasons})


def _best_features(
    ions: pd.DataFrame, library: Library, link: Link, target: Target
) -> pd.DataFrame:
    """For each ion, where the curve expects it, and its likeliest feature with the evidence."""
    model, pairs = link.pairing.model, link.pairing.pairs
    assert model is not None
    pairs = pairs.sort_values(["matched", "probability"], ascending=False, kind="stable")
    names = library.entries.loc[ions["row"], "name"].to_numpy(object)
    pairs = pairs.assign(name=names[pairs["row_x"] - 1], feature_id=target.ids[pairs["row_y"] - 1])
    best = pairs.drop_duplicates("row_x")
    rivals = _runners_up(best, pairs)
    best = best.assign(
        evidence=_evidence(best, rivals),
        runner_up_name=rivals["name"],
        runner_up_probability=rivals["probability"],
    )
    best = best.set_axis(pd.Index(best["row_x"] - 1)).reindex(ions.index)
    expected = model.project(ions["rt"].to_numpy())
    is_near = (best["probability"] >= _FAIR_CHANCE) | best["rt_y"].between(
        expected["rt_lower"], expected["rt_upper"]
    )
    has_mass = _has_feature_at(ions["mz"].to_numpy(), target, link.quality)
    causes = {
        "": best["matched"].eq(True),
        "no_candidate_in_mz": ~has_mass & ~(best["probability"] >= _FAIR_CHANCE),
        "too_far_in_rt": ~is_near,
        "lost_to_rival": best["row_y"].isin(link.pairing.matches["row_y"]),
    }
    reasons = pd.Series(np.select(list(causes.values()), list(causes), "too_unsure"))
    best = best.mask(reasons == "no_candidate_in_mz")
    own = ["feature_id", "probability", "evidence", "runner_up_name", "runner_up_probability"]
    return best[own].assign(
        reason=reasons,
        feature_mz=best["mz_y"],
        feature_rt=best["rt_y"],
        mass_error_ppm=(1e6 * (best["mz_y"] / best["mz_x"] - 1)).round(2),
        expected_rt=expected["rt_projected"].round(4),
        expected_rt_lower=expected["rt_lower"].round(4),
        expected_rt_upper=expected["rt_upper"].round(4),
    )


def _one_ion_per_entry(ions: pd.DataFrame, target: Target, params: NamingParams) -> pd.Series:
    """The ions' reasons, with one match left for each entry.

    A compound's ions elute together, so a match that elutes apart from the likeliest is dropped.
    Of the others, the first among the `adducts` stays, and the rest are each a `further_ion`.
    """
    matches = ions[ions["reason"] == ""].sort_values("probability", ascending=False, kind="stable")
    gap = matches["feature_rt"] - matches.groupby("row")["feature_rt"].transform("first")
    is_apart = gap.abs() > peak_width(target.table.features.rt)
    rank = matches["adduct"].map({name: at for at, name in enumerate(params.adducts)})
    together = matches.assign(rank=rank)[~is_apart].sort_values("rank", kind="stable")
    reasons = ions["reason"].copy()
    reasons[matches.index[is_apart]] = "too_far_in_rt"
    reasons[together.index[together["row"].duplicated()]] = "further_ion"
    return reasons


def _runners_up(best: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
    """For each of the `best` pairs, the likeliest pair of its feature with another compound."""
    rivals = best[["row_x", "row_y", "name"]].merge(
        pairs[pairs["name"] != ""], on="row_y", suffixes=("_best", "")
    )
    rivals = rivals[rivals["name_best"].str.casefold() != rivals["name"].str.casefold()]
    rivals = rivals.sort_values("probability", ascending=False, kind="stable")
    rivals = rivals.drop_duplicates("row_x_best").set_index("row_x_best")
    return rivals.reindex(best["row_x"]).set_axis(best.index)


def _evidence(pairs: pd.DataFrame, rivals: pd.DataFrame) -> list[str]:
    """The kinds of evidence for each pair or against its rival, as in `mz;rt;spectra`."""
    kinds = np.array(list(EVIDENCE_KINDS))
    own, other = (one[[f"evidence_{kind}" for kind in kinds]].to_numpy() for one in (pairs, rivals))
    telling = (own >= _TELLING) | ((own > 0) & (own - other >= _TELLING))
    telling[:, kinds == "mz"] = True  # Without an equal m/z there would be no pair.
    return [";".join(kinds[line]) for line in telling]


def _has_feature_at(mz: Floats, target: Target, quality: Quality) -> "pd.Series[bool]":
    """Whether any feature has each m/z, within the matches' mass error."""
    reach = 1e-6 * max(_LEAST_PPM, _MEDIAN_ERRORS * (quality.mass_error_ppm or 0))
    centre, known = mz * (1 + 1e-6 * (quality.mass_shift_ppm or 0)), target.table.features.mz
    low, high = np.searchsorted(np.sort(known), [centre * (1 - reach), centre * (1 + reach)])
    return pd.Series(high > low)
