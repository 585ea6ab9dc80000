"""What became of a feature, in plain words."""

from collections.abc import Mapping
from typing import Any

from peakbridge.alignment.results.unmatched import UnmatchedReason
from peakbridge.lookup.answer import FeatureLine, FoundFeature

_BY_REASON: dict[UnmatchedReason, str] = {
    "no_candidate_in_mz": "No other dataset has a feature near its m/z.",
    "too_far_in_mz": "Its best candidate, {best}, elutes near it but is too far in m/z.",
    "too_far_in_rt": "Its best candidate, {best}, is too far in RT.",
    "lost_to_rival": "Its best candidate, {best}, is matched with another feature of its dataset.",
    "too_unsure": "Its best candidate, {best}, is near, but not certain enough to be a match.",
    "not_compared": "It was never compared with {best}, which is near. Set `min_datasets` to 1, so"
    " that `classic` carries unmatched features on to later tables.",
    "rejected": "A decision in review rejected its best candidate, {best}.",
    "filtered": "A filter kept it from matching: {filter}.",
    "dataset_set_aside": "Its dataset is set aside; `quality` says why.",
    "tables_unrelated": "The tables could not be related; `quality` says why.",
}
_BY_FILTER = {
    "rt": "it lies outside `rt_min` and `rt_max`",
    "duplicate": "it is a duplicate of another row",
    "missingness": "it has more missing values than `max_missing_percent` allows",
    "polarity": "it is of the other polarity",
}


def explanation(feature: FoundFeature, line: FeatureLine, unmatched: Mapping[str, Any]) -> str:
    """`unmatched` is the feature's row of that table, if it has one."""
    if feature.reason:
        cause = _BY_FILTER.get(feature.excluded, feature.excluded)
        words = _BY_REASON[feature.reason].format(best=_best_candidate(unmatched), filter=cause)
    else:
        words = f"It is matched with {_partners(feature, line)}."
    if feature.part_of is not None:
        words += f" It is probably a part of the peak in line {feature.part_of}."
    return words


def _partners(feature: FoundFeature, line: FeatureLine) -> str:
    others = [member for member in line.members if member.dataset != feature.dataset]
    who = f"features of {len(others)} other datasets"
    if len(others) == 1:
        who = f"row {others[0].row} of dataset {others[0].dataset}"
    sure = "" if line.confidence is None else f", with a confidence of {line.confidence:.2f}"
    return f"{who} in line {line.feature_id}{sure}"


def _best_candidate(unmatched: Mapping[str, Any]) -> str:
    named = f"row {unmatched['best_row']} of dataset {unmatched['best_dataset']}"
    for figure in ("probability", "score"):
        if (value := unmatched[f"best_{figure}"]) is not None:
            return f"{named} ({figure} {value:.2f})"
    return named
