"""What became of a feature, in plain words."""

import math
from collections.abc import Iterator, Sequence

from peakbridge.alignment.results.frames import EVIDENCE_KINDS
from peakbridge.alignment.results.unmatched import UnmatchedReason
from peakbridge.lookup.answer import FeatureCandidate, FeatureLine, FoundFeature

_BY_REASON: dict[UnmatchedReason, str] = {
    "no_candidate_in_mz": "No other dataset has a feature near its m/z.",
    "too_far_in_mz": "Its best candidate, {best}, is too far in m/z.",
    "too_far_in_rt": "Its best candidate, {best}, is too far in RT.",
    "lost_to_rival": "Its best candidate, {best}, is matched with another feature of its dataset,"
    " {rival}.",
    "too_unsure": "Its best candidate, {best}, is not certain enough to be a match.",
    "not_compared": "It was never compared with {best}, which is near. Set `min_datasets` to 1, so"
    " that `classic` carries unmatched features on to later tables.",
    "rejected": "A decision in review rejected its best candidate, {best}.",
    "filtered": "A filter kept it from matching: {filter}.",
    "dataset_set_aside": "Its dataset is set aside; the verdict says why.",
    "tables_unrelated": "The tables could not be related; the verdict says why.",
}
_BY_FILTER = {
    "rt": "it lies outside `rt_min` and `rt_max`",
    "duplicate": "it is a duplicate of another row",
    "missingness": "it has more missing values than `max_missing_percent` allows",
    "no_adduct": "it has only a neutral mass, and no adduct that would give its m/z",
    "polarity": "it is of the other polarity",
}
_LEAST_ODDS, _MOST_ODDS = 2, 1000


def explanation(
    feature: FoundFeature,
    line: FeatureLine,
    candidates: Sequence[FeatureCandidate],
    best: FeatureCandidate | None,
    lookalike: FeatureCandidate | None,
    method: str,
) -> str:
    """`best` is an unmatched feature's best candidate, and `lookalike` one outside its window."""
    if feature.reason:
        sentences = list(_why_unmatched(feature, best))
    else:
        sentences = [f"It is matched with {_partners(feature, line, method)}."]
        matches = [one for one in candidates if one.matched]
        sentences += _evidence(matches[0]) if len(matches) == 1 else []
    if lookalike is not None:
        sentences.append(
            f"Outside the m/z window, {_named(lookalike.feature)} elutes at the expected time with"
            f" a like abundance, but is {abs(lookalike.mz_error_ppm):.0f} ppm off."
        )
    if feature.part_of is not None:
        sentences.append(f"It is probably a part of the peak in line {feature.part_of}.")
    return " ".join(sentences)


def _why_unmatched(feature: FoundFeature, best: FeatureCandidate | None) -> Iterator[str]:
    assert feature.reason
    rival = f"row {best.rival.row}" if best and best.rival else ""
    yield _BY_REASON[feature.reason].format(
        best=best and _with_merit(best),
        rival=rival,
        filter=_BY_FILTER.get(feature.excluded, feature.excluded),
    )
    if best is not None:
        yield from _evidence(best)
        if rival and feature.reason != "lost_to_rival":
            yield f"That candidate is matched with {rival} of dataset {feature.dataset}."
        elif feature.reason == "too_unsure" and best.label == "CONFLICT":
            yield "The pair has a close rival."


def _partners(feature: FoundFeature, line: FeatureLine, method: str) -> str:
    others = [member for member in line.members if member.dataset != feature.dataset]
    who = _named(others[0]) if len(others) == 1 else f"features of {len(others)} other datasets"
    merit = "score" if method == "classic" else "confidence"
    sure = "" if line.confidence is None else f", with a {merit} of {line.confidence:.2f}"
    return f"{who} in line {line.feature_id}{sure}"


def _named(feature: FoundFeature) -> str:
    return f"row {feature.row} of dataset {feature.dataset}"


def _with_merit(candidate: FeatureCandidate) -> str:
    for figure, value in ("probability", candidate.probability), ("score", candidate.score):
        if value is not None:
            return f"{_named(candidate.feature)} ({figure} {value:.2f})"
    if candidate.rt_error is None:
        return _named(candidate.feature)
    return f"{_named(candidate.feature)} ({abs(candidate.rt_error):.2f} min off the curve)"


def _evidence(candidate: FeatureCandidate) -> Iterator[str]:
    """Give the kinds of evidence that said something, from the most against to the most for."""
    if candidate.probability is None:  # The terms of a `classic` score are no odds.
        return
    words = EVIDENCE_KINDS | {"rt": "RT", "homologues": "the RTs of homologues"}
    terms = sorted((term, kind) for kind, term in candidate.evidence.items() if kind != "prior")
    said = [
        f"{words[kind]} {_odds(abs(term))} to 1 {'for' if term > 0 else 'against'}"
        for term, kind in terms
        if abs(term) >= math.log(_LEAST_ODDS)
    ]
    if said:
        yield f"The evidence is: {'; '.join(said)}."


def _odds(log_odds: float) -> str:
    return (
        f"over {_MOST_ODDS:,}" if log_odds > math.log(_MOST_ODDS) else f"{math.exp(log_odds):.0f}"
    )
