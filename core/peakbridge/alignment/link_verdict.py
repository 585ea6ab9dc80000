"""The quality verdict on one table's alignment onto another."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from peakbridge.alignment.auto.learning import ROUGH_ORDER, SHARP_CURVE
from peakbridge.alignment.auto.mass_search import in_mass_sample
from peakbridge.alignment.auto.matching import match_sides
from peakbridge.alignment.auto.pairs import ppm_between
from peakbridge.alignment.auto.relatedness import FEWEST_MATCHES, UnrelatedTables
from peakbridge.alignment.auto.table_arrays import bare_side, rt_bins, run_share
from peakbridge.alignment.results.link import Pairing
from peakbridge.alignment.results.verdict import Quality, Reason, Verdict
from peakbridge.arrays import Floats, Ints
from peakbridge.arrays.sorting import run_starts
from peakbridge.errors import LimitError
from peakbridge.progress import Stages
from peakbridge.tables.features import Features

_FDR_DOUBTFUL, _FDR_FAILED = 0.1, 0.5
_FEWEST_TO_CHECK, _MOST_OF_LIST = 30, 0.5
_LEAST_SHARE = 0.15
_LEAST_FOUND = 0.75
_MOST_UNSUPPORTED = 0.4
_STRETCHES = 40
_AMPLE_MATCHES = 1_200

_ROUGH_ORDER = Reason(
    code="rough_elution_order",
    message="The two runs elute in very different orders, so m/z alone decides, and isomers may be"
    " confused. That is to be expected between reversed phase and HILIC; otherwise check the RT"
    " columns. Confirm the matches that matter by their spectra or with standards.",
)


@dataclass(frozen=True, eq=False)
class Assessment:
    """How likely a list of matches is, under the probability model."""

    probability: Floats
    """Of each match."""
    expected_matches: float
    """How many true pairs the tables hold."""
    rt_information: float

    @classmethod
    def of_itself(cls, pairing: Pairing) -> Self:
        probability = pairing.pairs["probability"].to_numpy()
        of_matches = probability[pairing.pairs["matched"].to_numpy()]
        return cls(of_matches, float(probability.sum()), pairing.stats["rt_information"])

    @classmethod
    def independent(cls, x: Features, y: Features, matches: pd.DataFrame) -> Self:
        """From a fresh fit that knows nothing of how the matches were made.

        Where matches are many, a sample of the masses tells their quality just as well.
        """
        share = min(1.0, _AMPLE_MATCHES / max(len(matches), 1))
        sampled = np.ones(len(matches), dtype=np.bool_)
        for side in ("mz_x", "mz_y"):
            sampled &= in_mass_sample(matches[side].to_numpy(), share)
        if share < 1 and sampled.sum() > _AMPLE_MATCHES / 2:
            x, y = (each.take(in_mass_sample(each.mz, share)) for each in (x, y))
        else:
            sampled[:] = True
        fit = match_sides(bare_side(x), bare_side(y), Stages(), briefly=True)
        ix, iy = fit.pairs.positions
        row_x, row_y = x.row[ix], y.row[iy]
        asked = matches["row_x"].to_numpy() << 32 | matches["row_y"].to_numpy()
        found = pd.Index(row_x << 32 | row_y).get_indexer(asked)
        probability = np.r_[fit.probability, 0.0][found]
        expected = float(fit.probability.sum())
        if not sampled.all():
            probability[~sampled] = probability[sampled].mean()
            expected /= float(sampled.mean())
        return cls(probability, expected, fit.rt_information)


def judge_auto(x: Features, y: Features, pairing: Pairing) -> Quality:
    return _judge(x, y, pairing.matches, Assessment.of_itself(pairing))


def judge_classic(x: Features, y: Features, pairing: Pairing) -> Quality:
    """Scores say nothing of error rates, so the `auto` model is asked for a second opinion."""
    matches = pairing.matches
    try:
        return _judge(x, y, matches, Assessment.independent(x, y, matches))
    except UnrelatedTables as unrelated:
        return plain_verdict("failed", unrelated.reason, x, y, matches)
    except LimitError as limit:
        reason = Reason(code="not_checked", message=f"The matches could not be checked. {limit}")
        return plain_verdict("doubtful", reason, x, y, matches)


def plain_verdict(
    verdict: Verdict, reason: Reason, x: Features, y: Features, matches: pd.DataFrame
) -> Quality:
    """A verdict with the figures that need no probabilities."""
    return _figures(x, y, matches).model_copy(update={"verdict": verdict, "reasons": [reason]})


def _judge(x: Features, y: Features, matches: pd.DataFrame, assessed: Assessment) -> Quality:
    if matches.empty:
        message = (
            f"The tables seem to share about {assessed.expected_matches:,.0f} features, but no pair"
            " is certain enough to be a match. See `pairs` for the candidates; under the auto"
            " method, a higher `max_fdr` accepts the likeliest."
        )
        failed = plain_verdict("failed", Reason(code="no_matches", message=message), x, y, matches)
        rough = [_ROUGH_ORDER] if assessed.rt_information < ROUGH_ORDER else []
        return failed.model_copy(update={"reasons": [*failed.reasons, *rough]})
    stretches, share_x = _unsupported(x, matches["row_x"].to_numpy(), assessed.probability)
    share_y = _unsupported(y, matches["row_y"].to_numpy(), assessed.probability)[1]
    fdr = round(float(np.mean(1 - assessed.probability)), 4)
    quality = _figures(x, y, matches)
    unsupported = max(share_x, share_y)
    if x.is_list != y.is_list:
        # A list need not cover the other table's run.
        unsupported = share_x if x.is_list else share_y
    smaller_is_list = min(x, y, key=len).is_list
    reasons = list(_doubts(quality.share_matched, fdr, assessed, unsupported, smaller_is_list))
    # Tables can share little and yet be matched well, so that only helps to explain other doubts.
    if [reason.code for reason in reasons] == ["low_overlap"]:
        reasons = []
    verdict = "failed" if fdr > _FDR_FAILED else "doubtful" if reasons else "good"
    found = {"estimated_fdr": fdr, "unsupported_rt": stretches}
    return quality.model_copy(update={"verdict": verdict, "reasons": reasons, **found})


def _doubts(
    share: float, fdr: float, assessed: Assessment, unsupported: float, of_list: bool
) -> Iterator[Reason]:
    count, right = len(assessed.probability), float(assessed.probability.sum())
    if fdr > _FDR_DOUBTFUL:
        yield Reason(
            code="high_fdr",
            message=f"About {fdr:.0%} of the matches are expected to be wrong. The auto method"
            " with a `max_fdr` of 0.05 keeps only the surer ones.",
        )
    if assessed.rt_information < ROUGH_ORDER:
        yield _ROUGH_ORDER
    # A short list that is mostly found, on a sharp curve, is as well matched as it can be.
    is_found = of_list and share >= _MOST_OF_LIST and assessed.rt_information > SHARP_CURVE
    if count < (FEWEST_MATCHES if is_found else _FEWEST_TO_CHECK):
        yield Reason(
            code="few_matches",
            message=f"{count} matches are too few to check the RT curve or the error rate."
            " Align the full feature tables if there are any.",
        )
    if share < _LEAST_SHARE:
        advice = (
            "the list is matched. Check its adducts and polarity, and that the samples should hold"
            " these compounds."
            if of_list
            else "the smaller table is matched. Check that the samples and the method are alike,"
            " and that neither table is a blank."
        )
        yield Reason(code="low_overlap", message=f"Only {share:.1%} of {advice}")
    if right < _LEAST_FOUND * assessed.expected_matches:
        yield Reason(
            code="many_missed",
            message=f"The tables seem to share about {assessed.expected_matches:,.0f} features, of"
            f" which about {right:,.0f} are matched. The rest are too close to call at this"
            " `max_fdr` or, under the classic method, outside its tolerances.",
        )
    if unsupported > _MOST_UNSUPPORTED:
        yield Reason(
            code="partial_run",
            message=f"{unsupported:.0%} of one table's features elute where next to nothing is"
            " matched. If the runs are meant to cover the same range, check the RT columns.",
        )


def _figures(x: Features, y: Features, matches: pd.DataFrame) -> Quality:
    share = round(len(matches) / max(min(len(x), len(y)), 1), 4)
    if matches.empty:
        return Quality(verdict="good", reasons=[], share_matched=share)
    ppm = ppm_between(matches["mz_x"].to_numpy(), matches["mz_y"].to_numpy())
    return Quality(
        verdict="good",
        reasons=[],
        share_matched=share,
        rt_error=round(float((matches["rt_y"] - matches["rt_projected"]).abs().median()), 5),
        mass_shift_ppm=round(float(np.median(ppm)), 2),
        mass_error_ppm=round(float(np.median(np.abs(ppm - np.median(ppm)))), 2),
    )


def _unsupported(
    features: Features, matched_rows: Ints, probability: Floats
) -> tuple[list[tuple[float, float]], float]:
    """Stretches with under a tenth of the usual rate of matches, and their share of features."""
    stretch = rt_bins(run_share(features.rt), _STRETCHES)
    stretch = (np.cumsum(np.bincount(stretch) > 0) - 1)[stretch]  # Empty ones get no number.
    held = np.bincount(stretch)
    matched = stretch[pd.Index(features.row).get_indexer(pd.Index(matched_rows))]
    usual = held * probability.sum() / len(features)
    bare = np.bincount(matched, probability, len(held)) < 0.1 * usual
    run = np.cumsum(run_starts(bare.astype(np.int64)))
    # A run of stretches that would hold only a few matches anyway is no finding.
    bare &= np.bincount(run, usual)[run] >= 8
    times = [features.rt[run[stretch] == number] for number in np.unique(run[bare])]
    spans = [(round(float(rt.min()), 3), round(float(rt.max()), 3)) for rt in times]
    return spans, float(held[bare].sum() / len(features))
