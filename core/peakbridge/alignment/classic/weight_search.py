"""Score weights, judged by how well they single out the pairs whose ids agree."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from peakbridge.alignment.classic.grouping import NO_NAME, Candidates
from peakbridge.alignment.classic.scoring import RtMap, in_groups, mz_distance, rt_distance
from peakbridge.alignment.params.classic import Settings, WeightSearchParams
from peakbridge.arrays import Floats, Ints
from peakbridge.arrays.sorting import run_starts
from peakbridge.errors import AlignmentError, LimitError

WEIGHT_COLUMNS = ("mz_weight", "rt_weight", "q_weight")
_CELLS_PER_BLOCK = 1_000_000
_MAX_SCORES = 2_000_000_000


def search_weights(
    candidates: Candidates, rt_map: RtMap, params: Settings[WeightSearchParams] = None
) -> pd.DataFrame:
    """Every combination of `mz_weight`, `rt_weight` and `q_weight`, by falling `total_score`.

    A known pair with score s, whose best rival scores r, adds h(s) - h(r), where h is 0 up to
    `min_score`. It also costs `penalty` unless s > r.
    """
    settings = WeightSearchParams.parse(params)
    pairs = candidates.take(in_groups(candidates, settings.groups))
    contests = _contests(pairs, settings)
    distances = np.array(
        [
            mz_distance(pairs, settings.use_ppm, None),
            rt_distance(pairs, rt_map(pairs.x.features.rt)),
            pairs.q_difference,
        ]
    )
    lists = (settings.mz_weights, settings.rt_weights, settings.q_weights)
    grid = np.array(list(product(*map(dict.fromkeys, lists))))
    if (work := len(grid) * (len(contests.known) + len(contests.rivals))) > _MAX_SCORES:
        raise LimitError(
            f"The weight search would work out {work:,} scores, and the limit is {_MAX_SCORES:,}."
            " Shorten its lists, or limit it to some `groups`."
        )
    blocks = np.array_split(grid, min(len(grid), 1 + work // _CELLS_PER_BLOCK))
    totals = np.concatenate([_totals(block, distances, contests, settings) for block in blocks])
    frame = pd.DataFrame(grid, columns=list(WEIGHT_COLUMNS)).assign(total_score=totals)
    return frame.sort_values("total_score", ascending=False, kind="stable", ignore_index=True)


@dataclass(frozen=True, eq=False)
class _Contests:
    """There is one contest for each group and name with a known pair."""

    known: Ints
    contest_of_known: Ints
    rivals: Ints
    """The pairs of that group that carry the name on one side only, by contest."""
    contest_of_rival: Ints


def _contests(pairs: Candidates, params: WeightSearchParams) -> _Contests:
    name_x, name_y = pairs.name_codes("id", params.brackets_ignore)
    known = np.flatnonzero((name_x == name_y) & (name_x != NO_NAME))
    if not len(known):
        raise AlignmentError(
            "The weight search needs candidate pairs whose ids agree, and there are none. Check"
            " the `id` column of both tables, or leave `weight_search` out.",
            code="no_shared_ids",
        )
    key_x, key_y = (pairs.group << 32 | (name - NO_NAME) for name in (name_x, name_y))
    keys, contest_of_known = np.unique(key_x[known], return_inverse=True)
    differing = np.flatnonzero(name_x != name_y)
    carried = np.concatenate([key_x[differing], key_y[differing]])
    contest = pd.Index(keys).get_indexer(pd.Index(carried))
    order = np.argsort(contest, kind="stable")[np.count_nonzero(contest < 0) :]
    return _Contests(known, contest_of_known, np.tile(differing, 2)[order], contest[order])


def _totals(
    weights: Floats, distances: Floats, contests: _Contests, params: WeightSearchParams
) -> Floats:
    def exponents(pairs: Ints) -> Floats:
        # Not a matrix product, whose rounding may differ between equal columns and so break a tie.
        terms: Floats = (weights[:, :, None] * distances[:, pairs]).sum(axis=1)
        return terms

    best_rival = np.zeros((len(weights), len(contests.known)))
    if len(contests.rivals):
        starts = np.flatnonzero(run_starts(contests.contest_of_rival))
        nearest = np.minimum.reduceat(exponents(contests.rivals), starts, axis=1)
        best_rival[:, contests.contest_of_rival[starts]] = np.exp(-nearest)
    own, rival = np.exp(-exponents(contests.known)), best_rival[:, contests.contest_of_known]
    gains = own * (own > params.min_score) - rival * (rival > params.min_score)
    totals: Floats = (gains - params.penalty * (own <= rival)).sum(axis=1)
    return totals
