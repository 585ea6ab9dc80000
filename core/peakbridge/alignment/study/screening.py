"""Setting aside the datasets that would spoil a study, and the verdict on the whole."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from peakbridge.alignment.auto.relatedness import FEWEST_MATCHES
from peakbridge.alignment.results.link import Link
from peakbridge.alignment.results.verdict import Quality, Reason
from peakbridge.tables.table import FeatureTable

_LEAST_OF_USUAL = 0.2
_FAINT, _LEAST_AGREEMENT = 0.125, 0.7


def is_set_aside(link: Link) -> bool:
    return link.quality.verdict == "failed"


def faint_datasets(tables: Sequence[FeatureTable]) -> set[int]:
    """The datasets whose typical feature is far weaker than is usual in the study."""
    abundances = (table.features.abundance for table in tables)
    signal = np.array([np.median(each[each > 0]) if (each > 0).any() else 0 for each in abundances])
    return {int(index) + 1 for index in np.flatnonzero(signal < _FAINT * np.median(signal))}


def screened(links: Sequence[Link], earlier: Sequence[Link], faint: set[int]) -> list[Link]:
    """The links, failed too where their dataset looks like a blank."""
    counts = [len(link.pairing.matches) for link in (*earlier, *links) if not is_set_aside(link)]
    usual = float(np.quantile(counts, 0.5, method="higher")) if counts else 0.0
    kept = []
    for link in links:
        reasons = [] if is_set_aside(link) else list(_signs_of_blank(link, usual, faint))
        kept.append(set_aside(link, *reasons) if reasons or is_set_aside(link) else link)
    return kept


def _signs_of_blank(link: Link, usual_matches: float, faint: set[int]) -> Iterator[Reason]:
    matches = link.pairing.matches
    if len(matches) < max(_LEAST_OF_USUAL * usual_matches, FEWEST_MATCHES):
        yield Reason(
            code="far_fewer_matches",
            message=f"Only {len(matches):,} features are matched, where {usual_matches:,.0f} is"
            " usual in this study. It may be a blank or a failed batch; if not, use it in a pair.",
        )
    # A table in other units is faint too, but ranks its features as the others do.
    elif link.dataset in faint and matches["q_x"].corr(matches["q_y"]) < _LEAST_AGREEMENT:
        yield Reason(
            code="looks_blank",
            message="Its features are far weaker than the other datasets', and rank differently."
            " It may be a blank; if it is only in other units, scale its abundances to theirs.",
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


def study_quality(tables: Sequence[FeatureTable], links: Sequence[Link]) -> Quality:
    """Medians over the datasets in use. The study is `good` only if all of its datasets are."""
    used = [link.quality for link in links if not is_set_aside(link)]
    reasons = [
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
    verdict: Any = "failed" if not used else "doubtful" if reasons else "good"
    return Quality(verdict=verdict, reasons=reasons, **figures)
