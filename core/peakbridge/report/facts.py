"""The figures and tables of the report."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from typing import Any

import pandas as pd

from peakbridge.alignment.auto.pairs import ppm_between
from peakbridge.alignment.params.decision import ACCEPTED, REJECTED
from peakbridge.alignment.results.alignment import Alignment
from peakbridge.alignment.results.verdict import Quality
from peakbridge.report.plot_data import AlignmentData
from peakbridge.review.conflicts import list_conflicts
from peakbridge.tables.summary import TableSummary

_CLOSEST_CALLS, _ALTERNATIVES, _REVIEWED_PAIRS = 8, 4, 30
_LONGEST_NAME, _LONGEST_VALUE = 24, 300


@dataclass(frozen=True)
class KeyFigure:
    value: str
    label: str
    detail: str


@dataclass(frozen=True)
class DatasetFacts:
    number: int
    summary: TableSummary
    short_name: str
    """Its number stands in for a name that is long, or another's too."""
    matched: int
    rt_offset: float | None
    mass_offset: float | None
    """Like `rt_offset`, the median of its features less their lines, but in ppm."""
    quality: Quality | None
    """Of its link; the dataset that the others were linked to has none."""


def key_figures(data: AlignmentData) -> list[KeyFigure]:
    alignment, quality = data.alignment, data.alignment.quality
    median = "median over datasets" if data.is_study else ""
    share, shift = (quality.share_matched, None) if median else (None, quality.mass_shift_ppm)
    measured = [
        (share, "{:.1%}", "Matched", median),
        (quality.estimated_fdr, "{:.1%}", "Estimated FDR", median or "expected wrong matches"),
        (quality.rt_error, "{:.3f} min", "RT error", median or "median, from the curve"),
        (shift, "{:z.1f} ppm", "Mass shift", "median, between tables"),
        (quality.mass_error_ppm, "{:.1f} ppm", "Mass error", median or "median, from that shift"),
    ]
    return _counts(alignment) + [
        KeyFigure(form.format(value), label, detail)
        for value, form, label, detail in measured
        if value is not None
    ]


def _counts(alignment: Alignment) -> list[KeyFigure]:
    stats, count = alignment.stats, len(alignment.tables)
    if count == 2:
        smaller = max(1, min(len(table.features) for table in alignment.tables))
        # Counted anew, to follow a review; but rounded like `share_matched`, to show the same.
        share = round(stats["matches"] / smaller, 4)
        return [
            KeyFigure(f"{stats['matches']:,}", "Matches", "one-to-one"),
            KeyFigure(f"{share:.1%}", "Matched", "of the smaller table"),
        ]
    fewest, used = stats["fewest_datasets"], count - len(stats["set_aside"])
    everywhere = stats["lines_by_datasets"][used - 1] if used > 1 else 0
    return [
        KeyFigure(f"{stats['lines']:,}", "Merged features", f"in {fewest} or more datasets"),
        KeyFigure(f"{everywhere:,}", "Found in all", f"{used} of {count} datasets in use"),
    ]


def dataset_facts(data: AlignmentData) -> list[DatasetFacts]:
    verdicts = {link.dataset: link.quality for link in data.alignment.links}
    members, dataset = data.members, data.members["dataset"]
    names = Counter(table.name for table in data.alignment.tables)
    matched = dataset.value_counts()
    ppm = ppm_between(members["mz"].to_numpy(), members["own_mz"].to_numpy())
    rt_offset = (members["own_rt"] - members["rt"]).groupby(dataset).median()
    mass_offset = pd.Series(ppm).groupby(dataset).median()
    return [
        DatasetFacts(
            n,
            table.summary,
            table.name
            if len(table.name) <= _LONGEST_NAME and names[table.name] == 1
            else f"Dataset {n}",
            matched.get(n, 0),
            rt_offset.get(n),
            mass_offset.get(n),
            verdicts.get(n),
        )
        for n, table in enumerate(data.alignment.tables, 1)
    ]


def closest_calls(alignment: Alignment) -> dict[str, Any]:
    """How many conflicts are open and settled, and the alternatives of the first open ones."""
    conflicts = list_conflicts(alignment)
    settled = conflicts.groupby("conflict")["settled"].first()
    first = conflicts[conflicts["conflict"].isin(settled.index[~settled][:_CLOSEST_CALLS])]
    # The best alternatives, and the matched ones wherever they rank.
    listed = first[first["matched"] | (first.groupby("conflict").cumcount() < _ALTERNATIVES)]
    by_conflict = groupby(listed.to_dict("records"), itemgetter("conflict"))
    shown = [list(rivals) for _, rivals in by_conflict]
    return {"open": int((~settled).sum()), "settled": int(settled.sum()), "shown": shown}


def reviewed_pairs(alignment: Alignment) -> dict[str, Any]:
    pairs = alignment.pairs[alignment.pairs["label"].isin([ACCEPTED, REJECTED])]
    accepted = int(pairs["matched"].sum())
    shown = pairs.head(_REVIEWED_PAIRS).to_dict("records") if len(pairs) else []
    return {"accepted": accepted, "rejected": len(pairs) - accepted, "shown": shown}


def flattened(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Nested settings as dotted names with JSON values."""
    for name, value in settings.items():
        if isinstance(value, Mapping) and value:
            yield from flattened(value, f"{prefix}{name}.")
        else:
            text = json.dumps(value, ensure_ascii=False)
            yield (
                prefix + name,
                text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}…",
            )
