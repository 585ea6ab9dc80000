"""Gathering one feature's answer."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from peakbridge.alignment.classic.table_arrays import rounded
from peakbridge.alignment.results.alignment import Alignment
from peakbridge.alignment.results.classic_model import ClassicModel
from peakbridge.alignment.results.merged import member_keys
from peakbridge.alignment.results.model import AlignmentModel
from peakbridge.arrays import Ints
from peakbridge.lookup.answer import (
    DetailedFeature,
    FeatureAnswer,
    FeatureCandidate,
    FeatureLine,
    FoundFeature,
    FragmentSpectrum,
    PairName,
)
from peakbridge.lookup.search import FeatureIndex, FeatureSearch
from peakbridge.lookup.wording import explanation
from peakbridge.tables.table import FeatureTable

_EVIDENCE = "evidence_"


def explain_feature(alignment: Alignment, dataset: int, row: int) -> FeatureAnswer:
    """A feature's line, its candidates, and what each kind of evidence said of them."""
    index, pairs = FeatureIndex.of(alignment), alignment.pairs
    number = index.number_of(dataset, row)
    x, y = ((pairs[f"dataset_{s}"] == dataset) & (pairs[f"row_{s}"] == row) for s in "xy")
    models = {link.dataset: link.pairing.model for link in alignment.links}
    classic = alignment.params.method == "classic"
    return feature_answer(index, number, pairs[x | y], models.get if classic else None)


def feature_answer(
    index: FeatureIndex,
    number: int,
    pairs: pd.DataFrame,
    classic_model: Callable[[int], AlignmentModel | None] | None,
) -> FeatureAnswer:
    """`pairs` are those of the feature; `classic_model` gives the model of a dataset's link."""
    pairs = pairs.sort_values(["probability", "score"], ascending=False, kind="stable")
    x, y = (index.locate(member_keys(pairs, f"row_{s}", f"dataset_{s}")) for s in "xy")
    others = np.where(x == number, y, x)
    details = _details(index, np.union1d(others, [number]))
    feature = details[number]
    members = index.describe(index.find(FeatureSearch(feature_id=feature.feature_id)))
    [own_line] = _records(index.lines[index.lines["feature_id"] == feature.feature_id])
    line = FeatureLine(**own_line, members=[FoundFeature(**one) for one in _records(members)])
    candidates = [
        _candidate(details[other], pair, classic_model and classic_model(pair["dataset_y"]))
        for other, pair in zip(others, _records(pairs), strict=True)
    ]
    alone = index.unmatched
    unmatched = _records(alone[alone["feature_id"] == feature.feature_id])
    words = explanation(feature, line, unmatched[0] if unmatched else {})
    return FeatureAnswer(feature=feature, explanation=words, line=line, candidates=candidates)


def _candidate(
    feature: DetailedFeature, pair: Mapping[str, Any], model: AlignmentModel | None
) -> FeatureCandidate:
    projected = pair["rt_projected"]
    evidence = {
        name.removeprefix(_EVIDENCE): term
        for name, term in pair.items()
        if name.startswith(_EVIDENCE) and term is not None
    }
    derived = {
        "feature": feature,
        "pair": PairName(**pair),
        "rt_error": None if projected is None else round(pair["rt_y"] - projected, 6),
        "mz_error_ppm": round(1e6 * (pair["mz_y"] / pair["mz_x"] - 1), 3),
        "evidence": _score_terms(pair, model) if isinstance(model, ClassicModel) else evidence,
    }
    return FeatureCandidate.model_validate({**pair, **derived})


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


def _details(index: FeatureIndex, numbers: Ints) -> dict[int, DetailedFeature]:
    found = index.describe(numbers)
    measured = (
        cells
        for dataset, rows in found.groupby("dataset")["row"]
        for cells in _measured(index.tables[int(str(dataset)) - 1], rows.to_numpy())
    )
    described = zip(numbers.tolist(), _records(found), measured, strict=True)
    return {number: DetailedFeature(**own, **cells) for number, own, cells in described}


def _measured(table: FeatureTable, rows: Ints) -> Iterator[dict[str, Any]]:
    values = table.cells.abundances(rows)
    extras = _records(table.cells.extras(rows)) or [{}] * len(rows)
    spectra = table.cells.spectra(rows)
    for at, extra in enumerate(extras):
        spectrum = None
        if spectra is not None and spectra.sizes[at]:
            own = spectra.take(np.array([at]))
            spectrum = FragmentSpectrum(mz=own.mz.tolist(), intensity=own.intensity.tolist())
        numbers = np.where(np.isfinite(values[at]), values[at].astype(object), np.array(None))
        yield {
            "abundances": dict(zip(table.sample_names, numbers, strict=True)),
            "annotations": {
                name: str(cell) for name, cell in extra.items() if cell not in (None, "")
            },
            "spectrum": spectrum,
        }


def _records(frame: pd.DataFrame) -> list[dict[Any, Any]]:
    """The rows, with None for what is missing."""
    return frame.astype(object).where(frame.notna(), None).to_dict("records")
