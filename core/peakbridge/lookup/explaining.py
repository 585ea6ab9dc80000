"""Gathering one feature's answer."""

from collections.abc import Iterator, Mapping
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from peakbridge.alignment.results.alignment import Alignment
from peakbridge.alignment.results.placed_members import NO_MEMBER
from peakbridge.arrays import Ints
from peakbridge.lookup.answer import (
    DetailedFeature,
    FeatureAnswer,
    FeatureLine,
    FoundFeature,
    FragmentSpectrum,
)
from peakbridge.lookup.candidates import (
    Place,
    candidate_beyond_links,
    candidate_of_link,
    decided_pairs,
    other_side,
    pairs_holding,
)
from peakbridge.lookup.search import FeatureIndex, FeatureSearch
from peakbridge.lookup.wording import explanation
from peakbridge.tables.table import FeatureTable

_WITHOUT_A_NEAR_CANDIDATE = ("no_candidate_in_mz", "too_far_in_mz", "too_far_in_rt")


def explain_feature(alignment: Alignment, dataset: int, row: int) -> FeatureAnswer:
    """A feature's line, its candidates, and what each kind of evidence said of them."""
    index = FeatureIndex(alignment, alignment.unmatched)
    number = index.number_of(dataset, row)
    return feature_answer(index, number, pairs_holding(alignment.pairs, dataset, row))


def feature_answer(index: FeatureIndex, number: int, pairs: pd.DataFrame) -> FeatureAnswer:
    """Answer for the feature with this number in the index, given its rows of `pairs`."""
    alignment, feature = index.alignment, _details(index, np.array([number]))[0]
    own = feature.dataset, feature.row
    members = index.describe(index.find(FeatureSearch(feature_id=feature.feature_id)))
    [own_line] = _records(index.lines[index.lines["feature_id"] == feature.feature_id])
    line = FeatureLine(**own_line, members=[FoundFeature(**one) for one in _records(members)])

    of_links = {other_side(pair, own): pair for pair in _records(pairs)}
    best, lookalike = _best_candidate(index, feature), None
    further = _further_candidates(index, own, line, of_links, best)
    if feature.reason in _WITHOUT_A_NEAR_CANDIDATE:
        lookalike = _lookalike(index, own, {*of_links, *further})
        further |= {lookalike: {}} if lookalike else {}

    places = [*of_links, *further]
    others = _details(index, np.sort(index.locate(_keys(places))))
    by_place = {(one.dataset, one.row): one for one in others}
    candidates = {
        place: (
            candidate_of_link(alignment, by_place[place], of_links[place])
            if place in of_links
            else candidate_beyond_links(alignment, feature, by_place[place], further[place])
        ).model_copy(update={"rival": rival})
        for place, rival in zip(places, _rivals(index, own, places), strict=True)
    }
    ranked = sorted(
        candidates.values(),
        key=lambda one: (one.probability or 0, one.score or 0, one.matched),
        reverse=True,
    )
    words = explanation(
        feature,
        line,
        ranked,
        candidates[best] if best else None,
        candidates[lookalike] if lookalike else None,
        alignment.params.method,
    )
    return FeatureAnswer(feature=feature, explanation=words, line=line, candidates=ranked)


def _best_candidate(index: FeatureIndex, feature: FoundFeature) -> Place | None:
    rows = _records(index.unmatched[index.unmatched["feature_id"] == feature.feature_id])
    return (rows[0]["best_dataset"], rows[0]["best_row"]) if rows and rows[0]["best_row"] else None


def _further_candidates(
    index: FeatureIndex,
    own: Place,
    line: FeatureLine,
    of_links: Mapping[Place, Any],
    best: Place | None,
) -> dict[Place, Mapping[str, Any]]:
    """The candidates that no link has, each with its row of `line_pairs` if it has one."""
    weighed = pairs_holding(index.line_pairs, *own)
    # Two features may each have been weighed against the other's line. Its own row goes last.
    weighed = weighed.iloc[np.argsort(weighed["dataset_x"].to_numpy() == own[0], kind="stable")]
    further: dict[Place, Mapping[str, Any]] = {
        other_side(pair, own): pair for pair in _records(weighed)
    }
    named = [place for place, _ in decided_pairs(index.alignment, own)] + ([best] if best else [])
    mates = [(one.dataset, one.row) for one in line.members if one.dataset != own[0]]
    if {*of_links, *further}.isdisjoint(mates):
        named += mates
    known = index.locate(_keys(named)) >= 0
    further = {place: {} for place in compress(named, known)} | further
    return {place: figures for place, figures in further.items() if place not in of_links}


def _lookalike(index: FeatureIndex, own: Place, listed: set[Place]) -> Place | None:
    members, locate = index.members, index.alignment.consensus.locate_keys
    [member] = locate(_keys([own]))
    found = members.lookalikes(member)
    # A line with a listed member has been weighed, so it is not outside the window.
    weighed = members.line[locate(_keys(list(listed)))]
    found = found[~np.isin(members.line[found], weighed)]
    return (int(members.dataset[found[0]]), int(members.row[found[0]])) if len(found) else None


def _rivals(index: FeatureIndex, own: Place, places: list[Place]) -> list[FoundFeature | None]:
    """For each candidate, the other feature of this one's dataset that is in its line."""
    members, locate = index.members, index.alignment.consensus.locate_keys
    rivals = members.rival(locate(_keys([own] * len(places))), locate(_keys(places)))
    numbers = np.where(rivals == NO_MEMBER, -1, index.locate(members.keys[rivals]))
    found = index.describe(np.unique(numbers[numbers >= 0]))
    described = dict(zip(found.index, _records(found), strict=True))
    return [FoundFeature(**described[number]) if number >= 0 else None for number in numbers]


def _keys(places: list[Place]) -> Ints:
    return np.array([dataset << 32 | row for dataset, row in places], dtype=np.int64)


def _details(index: FeatureIndex, numbers: Ints) -> list[DetailedFeature]:
    found = index.describe(numbers)
    measured = (
        cells
        for dataset, rows in found.groupby("dataset")["row"]
        for cells in _measured(index.tables[int(str(dataset)) - 1], rows.to_numpy())
    )
    described = zip(_records(found), measured, strict=True)
    return [DetailedFeature(**own, **cells) for own, cells in described]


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
