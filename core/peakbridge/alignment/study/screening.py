"""Setting aside the datasets that would spoil a study, and the verdict on the whole.

A dataset looks like a blank if its median abundance is under an eighth of the usual one, and its
abundance ranks correlate with its partners' below 0.7 and below 0.8 times as well as the other
datasets' do. The reference is never set aside, and a compound list is never taken for a blank.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from peakbridge.alignment.auto.match_selection import accepted
from peakbridge.alignment.auto.relatedness import FEWEST_MATCHES
from peakbridge.alignment.params.study import StudyParams
from peakbridge.alignment.results.link import Link
from peakbridge.alignment.results.verdict import Quality, Reason
from peakbridge.arrays import Ints
from peakbridge.tables.table import FeatureTable

_LEAST_OF_USUAL = 0.2
_FAINT = 0.125
_AMPLE_AGREEMENT, _LEAST_OF_USUAL_AGREEMENT = 0.7, 0.8


def is_set_aside(link: Link) -> bool:
    return link.quality.verdict == "failed"


def in_study(link: Link) -> Link:
    """A link with no pair sure enough is only doubtful: the other datasets may yet settle them."""
    if link.pairing.model is None or not is_set_aside(link):
        return link
    return replace(link, quality=link.quality.model_copy(update={"verdict": "doubtful"}))


@dataclass(frozen=True)
class PossibleBlanks:
    """The datasets with far fewer features than is usual in the study, and with far weaker ones."""

    small: set[int]
    faint: set[int]
    lists: set[int]
    """Compound lists are small and have no signal, but are no blanks."""

    @classmethod
    def among(cls, tables: Sequence[FeatureTable]) -> Self:
        lists = {number for number, table in enumerate(tables, 1) if not table.sample_names}

        def far_below(values: Sequence[float], share: float) -> set[int]:
            # Above the median, in case half of the datasets are blanks.
            of_runs = {n: value for n, value in enumerate(values, 1) if n not in lists}
            least = share * np.quantile([*of_runs.values()] or [0], 0.75, method="lower")
            return {number for number, value in of_runs.items() if value < least}

        measured = (table.features.abundance[table.features.abundance > 0] for table in tables)
        signal = [float(np.median(each)) if len(each) else 0.0 for each in measured]
        sizes = [len(table.features) for table in tables]
        return cls(far_below(sizes, _LEAST_OF_USUAL), far_below(signal, _FAINT), lists)

    def __contains__(self, number: int) -> bool:
        return number in self.small or number in self.faint


@dataclass(frozen=True)
class _Minimum:
    """What a link must reach, given what is usual in the study."""

    matches: float
    agreement: float

    @classmethod
    def set_by(
        cls, links: Sequence[Link], earlier: Sequence[Link], possible_blanks: PossibleBlanks
    ) -> Self:
        used = [link for link in (*earlier, *links) if not is_set_aside(link)]
        used = [link for link in used if link.dataset not in possible_blanks.lists]
        counts = [len(_likely_positions(link)) for link in used]
        usual_count = float(np.quantile(counts, 0.5, method="higher")) if counts else 0.0
        any_faint = any(link.dataset in possible_blanks.faint for link in links)
        # Tables from different labs all rank their features differently, and none is a blank.
        agreements = [
            _agreement(link)
            for link, count in zip(used, counts, strict=True)
            if any_faint and link.dataset not in possible_blanks and count >= FEWEST_MATCHES
        ]
        agreements = [each for each in agreements if not np.isnan(each)]
        usual_agreement = float(np.median(agreements)) if agreements else 1.0
        return cls(
            max(_LEAST_OF_USUAL * usual_count, FEWEST_MATCHES),
            min(_LEAST_OF_USUAL_AGREEMENT * usual_agreement, _AMPLE_AGREEMENT),
        )


def screened(
    links: Sequence[Link],
    earlier: Sequence[Link],
    possible_blanks: PossibleBlanks,
    params: StudyParams,
) -> list[Link]:
    """The links, failed too where their dataset looks like a blank."""
    minimum = _Minimum.set_by(links, earlier, possible_blanks)
    # A dataset that another is linked to has shown its worth there.
    partners = {link.pairing.stats.get("aligned_to") for link in links if not is_set_aside(link)}
    kept = []
    for link in links:
        if is_set_aside(link):
            kept.append(set_aside(link))
            continue
        # Whatever the user asks, a consensus cannot be fitted to a handful of matches.
        spared = params.keep_blanks or link.dataset in possible_blanks.lists
        spared &= len(_likely_positions(link)) >= FEWEST_MATCHES
        spared |= link.dataset in partners
        reasons = [] if spared else list(_signs_of_blank(link, minimum, possible_blanks))
        kept.append(set_aside(link, *reasons) if reasons else link)
    return kept


def _agreement(link: Link) -> float:
    """The correlation of the matches' abundance ranks; NaN if either side's are all equal."""
    matches = likely_matches(link)
    ranks = matches["q_x"], matches["q_y"]
    return ranks[0].corr(ranks[1]) if all(each.max() > each.min() for each in ranks) else np.nan


def likely_matches(link: Link) -> pd.DataFrame:
    """The matches, and the pairs that only a strict `max_fdr` kept from being matches."""
    return link.pairing.pairs.iloc[_likely_positions(link)]


def _likely_positions(link: Link) -> Ints:
    pairs = link.pairing.pairs
    matched, probability = pairs["matched"].to_numpy(), pairs["probability"].to_numpy()
    at = np.flatnonzero(matched | (probability > 0.5))
    row_x, row_y = pairs["row_x"].to_numpy()[at], pairs["row_y"].to_numpy()[at]
    return at[matched[at] | accepted(row_x, row_y, np.nan_to_num(probability[at]), max_fdr=1)]


def _signs_of_blank(
    link: Link, minimum: _Minimum, possible_blanks: PossibleBlanks
) -> Iterator[Reason]:
    matches = likely_matches(link)
    if link.dataset in possible_blanks.small or len(matches) < minimum.matches:
        yield Reason(
            code="far_fewer_matches",
            message=f"Only {len(matches):,} features are matched, far fewer than is usual in this"
            " study. It may be a blank or a failed batch; if not, set `keep_blanks`.",
        )
    # A table in other units is faint too, but ranks its features as the others do.
    elif link.dataset in possible_blanks.faint and _agreement(link) < minimum.agreement:
        yield Reason(
            code="looks_blank",
            message="Its features are far weaker than the other datasets', and rank differently."
            " It may be a blank; if not, set `keep_blanks`.",
        )


def set_aside(link: Link, *reasons: Reason) -> Link:
    """The link with a `failed` verdict. Its candidates stay, but none is a match."""
    pairing = replace(
        link.pairing,
        pairs=link.pairing.pairs.assign(matched=False),
        stats=link.pairing.stats | {"matches": 0},
    )
    verdict = {"verdict": "failed", "reasons": [*reasons, *link.quality.reasons]}
    return Link(link.dataset, pairing, link.quality.model_copy(update=verdict))


def disputed(link: Link) -> Quality:
    """The verdict on a link whose matches the rest of the study does not bear out."""
    reason = Reason(
        code="disputed",
        message="Many of its matches with the reference do not hold up against the other datasets."
        " Try another `reference`, or align the two alone.",
    )
    reasons = [*link.quality.reasons, reason]
    return link.quality.model_copy(update={"verdict": "doubtful", "reasons": reasons})


def study_quality(
    tables: Sequence[FeatureTable], links: Sequence[Link], stats: Mapping[str, Any]
) -> Quality:
    """Medians over the datasets in use. The study is `good` only if all of its datasets are."""
    used = [link.quality for link in links if not is_set_aside(link)]
    any_fits = bool(used) and any(stats["lines_by_datasets"][1:])
    reasons = list(_study_faults(tables, any_fits, stats))
    reasons += [
        Reason(
            code="dataset_set_aside" if is_set_aside(link) else "dataset_doubtful",
            message=f"Dataset {link.dataset} ({tables[link.dataset - 1].name}) is"
            f" {'set aside' if is_set_aside(link) else 'doubtful'}."
            f" {' '.join(reason.message for reason in link.quality.reasons)}",
        )
        for link in links
        if link.quality.verdict != "good"
    ]
    figures: dict[str, Any] = {"share_matched": 0.0}
    for name in ("share_matched", "estimated_fdr", "rt_error", "mass_shift_ppm", "mass_error_ppm"):
        if values := [value for each in used if (value := getattr(each, name)) is not None]:
            figures[name] = round(float(np.median(values)), 5)
    has_result = any_fits and stats["lines"]
    verdict: Any = "failed" if not has_result else "doubtful" if reasons else "good"
    return Quality(verdict=verdict, reasons=reasons, **figures)


def _study_faults(
    tables: Sequence[FeatureTable], any_fits: bool, stats: Mapping[str, Any]
) -> Iterator[Reason]:
    named = f"dataset {stats['reference']} ({tables[stats['reference'] - 1].name})"
    if not any_fits:
        yield Reason(
            code="nothing_fits",
            message=f"No dataset fits {named}, which the others are aligned to. If you named it as"
            " the `reference`, leave that out.",
        )
    elif not stats["lines"]:
        yield Reason(
            code="empty_table",
            message=f"No feature is in {stats['fewest_datasets']} datasets, so `table` is empty."
            " Lower `min_datasets`.",
        )
    elif stats["reference"] in PossibleBlanks.among(tables):
        yield Reason(
            code="weak_reference",
            message=f"The reference, {named}, has far fewer or weaker features than the others."
            " If it is a blank, leave it out, or name another `reference`.",
        )
