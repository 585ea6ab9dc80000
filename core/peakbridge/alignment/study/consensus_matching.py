"""Matching one dataset against the consensus of all the others."""

import numpy as np
import pandas as pd

from peakbridge.alignment.auto.match_selection import accepted
from peakbridge.alignment.auto.matching import learn_from
from peakbridge.alignment.auto.one_to_one import greedy_pairs
from peakbridge.alignment.auto.pairs import LikelyPairs
from peakbridge.alignment.auto.relatedness import FEWEST_MATCHES
from peakbridge.alignment.study.draft_consensus import NO_LINE, DraftConsensus
from peakbridge.arrays import Bools, Floats, Ints

_ROUNDS = 3
_SHARP_CURVE = 3.0
"""From this RT information on, classes hardly move, and modelling them would only cost time."""
_LEAST_FOR_ANY_LINE, _LEAST_FOR_ONE_LINE = 0.25, 0.05


def match_dataset(
    draft: DraftConsensus, number: int, guess: Ints, guess_probability: Floats, certain: Ints
) -> pd.DataFrame | None:
    """Add a dataset that is not in the draft, and return each feature's likeliest line, if weighed.

    For some of its features, `guess` gives a likely line, with its `guess_probability`, and
    `certain` a line that the user vouches for.

    A line that many datasets hold is a likelier partner, and its place is known more exactly;
    the model learns by how much. That is how agreement settles what one pair of tables cannot.
    A feature that may well belong to some line joins the likeliest for now: left out, it would be
    a rival to that line for each later dataset. It leaves at the end if it is `too_unsure`.
    """
    vouched = certain != NO_LINE
    guess = np.where(vouched, certain, np.where(np.isin(guess, certain), NO_LINE, guess))
    known = np.flatnonzero(draft.sizes(guess) > 0)
    if len(known) < FEWEST_MATCHES:
        # Too little to learn from, so the guess stands, as sure as it was.
        draft.add(number, guess, np.where(vouched, 1, guess_probability))
        return None
    side, consensus = draft.sides[number], draft.as_side()
    likely = LikelyPairs(known, consensus.index_of(guess[known]), np.ones(len(known)))
    learner = learn_from(side, consensus, likely, _ROUNDS, likely.take(vouched[known]))
    if learner.rt_information < _SHARP_CURVE:
        learner.add_second_curve()
        learner.add_homologues()
    fit = learner.conclude()
    ix, iy, probability = fit.pairs.ix, fit.pairs.iy, fit.probability
    has_line = np.bincount(ix, probability, len(side))
    may_join = (has_line[ix] > _LEAST_FOR_ANY_LINE) & (probability > _LEAST_FOR_ONE_LINE)
    chosen = greedy_pairs(ix, iy, probability * may_join)
    # A feature that stays alone goes back to the line that it had to itself.
    lines = np.where(draft.sizes(guess) == 0, guess, NO_LINE)
    lines[ix[chosen]] = consensus.position[iy[chosen]]
    certainty = np.clip(1.0 - has_line, 0, 1)
    certainty[ix[chosen]] = probability[chosen]
    draft.add(number, lines, certainty)
    order = np.lexsort((-probability, ~chosen, ix))
    best = order[np.diff(ix[order], prepend=-1) > 0]
    return pd.DataFrame(
        {
            "feature": ix[best],
            "line": consensus.position[iy[best]],
            "probability": probability[best],
            **{f"evidence_{kind}": term[best].round(3) for kind, term in fit.terms.items()},
        }
    )


def too_unsure(draft: DraftConsensus, number: int, max_fdr: float) -> Bools:
    """Which of a dataset's features must leave their lines for `max_fdr` to hold."""
    lines, probability = draft.lines_of(number), draft.probabilities_of(number)
    joined = np.flatnonzero(draft.sizes(lines) > 1)
    unsure = np.zeros(len(lines), dtype=np.bool_)
    unsure[joined] = ~accepted(joined, joined, probability[joined], max_fdr)
    return unsure


def detach(draft: DraftConsensus, number: int, unsure: Bools) -> None:
    """Give these features of a dataset lines of their own."""
    lines, probability = draft.lines_of(number), draft.probabilities_of(number)
    draft.remove(number)
    draft.add(
        number, np.where(unsure, NO_LINE, lines), np.where(unsure, 1 - probability, probability)
    )
