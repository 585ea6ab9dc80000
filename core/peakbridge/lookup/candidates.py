"""A feature's candidates: its pairs, and every other feature that its answer has cause to name."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from peakbridge.alignment.classic.table_arrays import rounded
from peakbridge.alignment.params.decision import ACCEPTED, REJECTED
from peakbridge.alignment.results.alignment import Alignment
from peakbridge.alignment.results.auto_model import AutoModel
from peakbridge.alignment.results.classic_model import ClassicModel
from peakbridge.alignment.results.frames import EVIDENCE_COLUMNS
from peakbridge.arrays import Floats
from peakbridge.lookup.answer import DetailedFeature, FeatureCandidate, FoundFeature, PairName

Place = tuple[int, int]
"""A feature's dataset and row."""


def pairs_holding(pairs: pd.DataFrame, dataset: int, row: int) -> pd.DataFrame:
    x, y = ((pairs[f"dataset_{s}"] == dataset) & (pairs[f"row_{s}"] == row) for s in "xy")
    return pairs[x | y]


def other_side(pair: Mapping[str, Any], own: Place) -> Place:
    x, y = ((pair[f"dataset_{s}"], pair[f"row_{s}"]) for s in "xy")
    return y if x == own else x


def decided_pairs(alignment: Alignment, own: Place) -> Iterator[tuple[Place, str]]:
    """The other feature and the action of each decision on a feature, in the order made."""
    for decision in alignment.decisions:
        x, y = (decision.dataset_x, decision.row_x), (decision.dataset_y, decision.row_y)
        if own in (x, y):
            yield other_side(vars(decision), own), decision.action


def candidate_of_link(
    alignment: Alignment, other: DetailedFeature, pair: Mapping[str, Any]
) -> FeatureCandidate:
    """The candidate for a row of `pairs`."""
    projected, evidence = pair["rt_projected"], _evidence(pair)
    if alignment.params.method == "classic":
        model = alignment.link(pair["dataset_y"]).pairing.model
        evidence = _score_terms(pair, model) if isinstance(model, ClassicModel) else {}
    derived = {
        "feature": other,
        "pair": PairName(**pair),
        "rt_error": None if projected is None else round(pair["rt_y"] - projected, 6),
        "mz_error_ppm": round(1e6 * (pair["mz_y"] / pair["mz_x"] - 1), 3),
        "evidence": evidence,
    }
    return FeatureCandidate.model_validate({**pair, **derived})


def candidate_beyond_links(
    alignment: Alignment, own: FoundFeature, other: DetailedFeature, figures: Mapping[str, Any]
) -> FeatureCandidate:
    """A candidate that `pairs` lacks. `figures` is its row of `line_pairs`, or else empty."""
    # A decision moves X under `auto` and Y under `classic`, so the feature is that side if it can.
    if alignment.params.method == "auto":
        is_x = own.dataset != alignment.stats["reference"]
    else:
        is_x = own.dataset < other.dataset
    x, y = (own, other) if is_x else (other, own)
    matched = own.feature_id == other.feature_id
    decided = (other.dataset, other.row) in dict(decided_pairs(alignment, (own.dataset, own.row)))
    projected = _projected(alignment, x, y.dataset)
    return FeatureCandidate(
        feature=other,
        pair=PairName(dataset_x=x.dataset, row_x=x.row, dataset_y=y.dataset, row_y=y.row),
        basis="line" if figures else "unweighed",
        matched=matched,
        label=(ACCEPTED if matched else REJECTED) if decided else "",
        probability=figures.get("probability"),
        q_value=None,
        score=None,
        rt_projected=projected,
        rt_error=None if projected is None else round(y.rt - projected, 6),
        mz_error_ppm=round(1e6 * (y.mz / x.mz - 1), 3),
        evidence=_evidence(figures),
    )


def _evidence(pair: Mapping[str, Any]) -> dict[str, float]:
    terms = {name.removeprefix("evidence_"): pair.get(name) for name in EVIDENCE_COLUMNS}
    return {kind: term for kind, term in terms.items() if term is not None}


def _score_terms(pair: Mapping[str, Any], model: ClassicModel) -> dict[str, float]:
    """The terms in the exponent of the score, apart from a penalty for different adducts."""
    if (weights := model.weights) is None or pair["score"] is None:
        return {}
    mz_x, mz_y = rounded(np.array([pair["mz_x"], pair["mz_y"]])).tolist()
    if model.mz_shift is not None:
        mz_x += float(model.mz_shift(np.array([mz_x]))[0])
    mz_unit = 1e-6 * min(mz_x, mz_y) if weights.use_ppm else 1
    terms = {
        "mz": weights.mz_weight * abs(mz_y - mz_x) / mz_unit,
        "rt": weights.rt_weight * abs(pair["rt_y"] - pair["rt_projected"]) / weights.rt_range,
        "abundance": weights.q_weight * abs(pair["q_y"] - pair["q_x"]),
    }
    return {kind: round(-term, 6) for kind, term in terms.items()}


def _projected(alignment: Alignment, x: FoundFeature, dataset: int) -> float | None:
    """X's RT on another dataset's run: along the links to the reference, and back from there.

    The way back is interpolated between that dataset's own features. A chain of `classic` links
    has no such way.
    """
    rt, theirs = np.array([x.rt]), alignment.tables[dataset - 1].features.rt
    if len(alignment.tables) == 2:
        return None if alignment.model is None else float(alignment.model.projected(rt)[0])
    there = _on_reference_run(alignment, x.dataset, rt)
    if there is not None and dataset == alignment.stats["reference"]:
        return float(there[0])
    landmarks = _on_reference_run(alignment, dataset, theirs)
    if there is None or landmarks is None or np.ptp(landmarks) == 0:
        return None
    order = np.argsort(landmarks)
    return float(np.interp(there[0], landmarks[order], theirs[order]))


def _on_reference_run(alignment: Alignment, dataset: int, rt: Floats) -> Floats | None:
    links, reference = {one.dataset: one for one in alignment.links}, alignment.stats["reference"]
    while dataset != reference:
        if dataset not in links or not isinstance(model := links[dataset].pairing.model, AutoModel):
            return None
        rt, dataset = model.projected(rt), links[dataset].partner(reference)
    return rt
