"""Matching one dataset against the consensus of all the others."""

from dataclasses import replace

import numpy as np

from peakbridge.alignment.auto.decisions import accepted
from peakbridge.alignment.auto.matching import refine
from peakbridge.alignment.auto.pairs import Guess
from peakbridge.alignment.auto.relatedness import FEWEST_MATCHES
from peakbridge.alignment.auto.side import Side
from peakbridge.alignment.results.auto_model import AutoModel
from peakbridge.alignment.study.pool import NO_LINE, Pool
from peakbridge.arrays import Bools, Ints

_ROUNDS = 3


def on_reference_scales(
    side: Side, reference: Side, model: AutoModel, matches: tuple[Ints, Ints]
) -> Side:
    """A dataset as the reference would have measured it. `matches` are indices into both."""
    own, wanted = side.level[matches[0]], reference.level[matches[1]]
    if len(own) < FEWEST_MATCHES:
        # An earlier study can have left a link so few.
        own, wanted = side.level, reference.level
    stretch = (wanted.std() + 1e-6) / (own.std() + 1e-6)
    return replace(
        side,
        mz=model.calibrated(side.mz, side.rt),
        rt=model.project(side.rt)["rt_projected"].to_numpy(),
        level=wanted.mean() + stretch * (side.level - own.mean()),
    )


def place(pool: Pool, number: int, guess: Ints, max_fdr: float) -> Bools:
    """Add a dataset that is not in the pool. `guess` gives likely lines for some of its features.

    A line that many datasets hold is a likelier partner, and its place is known more exactly;
    the model learns by how much. That is how agreement settles what one pair of tables cannot.

    Every feature that is likelier right than wrong joins its line: left out, it would be a rival
    to that line for each later dataset. Returns which of them are too unsure for `max_fdr`.
    """
    side, consensus = pool.sides[number], pool.as_side()
    known = np.flatnonzero((guess != NO_LINE) & (pool.sizes(guess) > 0))
    if len(known) < FEWEST_MATCHES:
        # Too little to learn from, so the dataset goes back to where it was.
        pool.add(number, guess, pool.probabilities_of(number))
        return np.zeros(len(side), dtype=np.bool_)
    fit = refine(
        side,
        consensus,
        Guess(known, consensus.index_of(guess[known]), np.ones(len(known))),
        _ROUNDS,
    )
    ix, iy = fit.pairs.ix, fit.pairs.iy
    chosen = accepted(ix, iy, fit.probability, max_fdr=1)
    # A feature that stays alone goes back to the line that it had to itself.
    lines = np.where(pool.sizes(guess) == 0, guess, NO_LINE)
    lines[ix[chosen]] = consensus.position[iy[chosen]]
    certainty = np.clip(1.0 - np.bincount(ix, fit.probability, len(side)), 0, 1)
    certainty[ix[chosen]] = fit.probability[chosen]
    pool.add(number, lines, certainty)
    unsure = chosen & ~accepted(ix, iy, fit.probability, max_fdr)
    return np.bincount(ix, unsure, len(side)) > 0


def release(pool: Pool, number: int, unsure: Bools) -> None:
    """Give these features of a dataset lines of their own."""
    lines, probability = pool.lines_of(number), pool.probabilities_of(number)
    pool.remove(number)
    pool.add(
        number, np.where(unsure, NO_LINE, lines), np.where(unsure, 1 - probability, probability)
    )
