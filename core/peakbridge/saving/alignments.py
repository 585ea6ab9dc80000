"""An alignment as members, without its tables."""

from collections.abc import Iterator
from typing import Any, Self

import pandas as pd

from peakbridge.alignment.params.decision import ACCEPTED, PAIR_KEY, REJECTED, Decision
from peakbridge.alignment.params.parsing import parse_params
from peakbridge.alignment.results.alignment import Alignment
from peakbridge.alignment.results.frames import PAIR_COLUMNS, line_pair_frame
from peakbridge.alignment.results.link import Link, Pairing
from peakbridge.alignment.results.merged import Consensus
from peakbridge.alignment.results.model import AlignmentModel
from peakbridge.alignment.results.verdict import Quality
from peakbridge.records import Record
from peakbridge.saving.members import Folder, Member, frame_member, given_params, record_member
from peakbridge.tables.table import FeatureTable


class LinkSummary(Record):
    """All of a link but its rows."""

    dataset: int
    model: AlignmentModel | None
    stats: dict[str, Any]
    quality: Quality
    warnings: tuple[str, ...]
    has_line_pairs: bool = False

    @classmethod
    def of(cls, link: Link) -> Self:
        pairing = link.pairing
        return cls(
            dataset=link.dataset,
            model=pairing.model,
            stats=pairing.stats,
            quality=link.quality,
            warnings=pairing.warnings,
            has_line_pairs=not pairing.line_pairs.empty,
        )

    def with_rows(
        self, pairs: pd.DataFrame, anchors: pd.DataFrame, line_pairs: pd.DataFrame | None = None
    ) -> Link:
        pairing = Pairing(
            pairs, anchors, self.model, self.stats, self.warnings, line_pair_frame(line_pairs)
        )
        return Link(self.dataset, pairing, self.quality)


class _SavedAlignment(Record):
    params: dict[str, Any]
    """Without the defaults."""
    effective_params: dict[str, Any]
    """For a release in which a default is another."""
    links: list[LinkSummary]
    quality: Quality
    stats: dict[str, Any]
    warnings: tuple[str, ...]
    timings: dict[str, float]
    decisions: tuple[Decision, ...] = ()


def alignment_members(alignment: Alignment) -> Iterator[Member]:
    saved = _SavedAlignment(
        params=given_params(alignment.params),
        effective_params=alignment.params.model_dump(mode="json"),
        links=list(map(LinkSummary.of, alignment.links)),
        quality=alignment.quality,
        stats=alignment.stats,
        warnings=alignment.warnings,
        timings=alignment.timings,
        decisions=alignment.decisions,
    )
    yield record_member("alignment", saved)
    # The order of members and the sign of zero mean nothing, and a database keeps neither.
    members = alignment.consensus.members.sort_values(["feature_id", "dataset"])
    frames = {"lines": alignment.consensus.lines, "members": members}
    for link in alignment.links:
        frames[f"pairs/{link.dataset}"] = link.pairing.pairs
        frames[f"anchors/{link.dataset}"] = link.pairing.anchors
        if not link.pairing.line_pairs.empty:
            frames[f"line_pairs/{link.dataset}"] = link.pairing.line_pairs
    for name, frame in frames.items():
        yield frame_member(name, frame, signed_zeros=False)


def read_alignment(folder: Folder, tables: tuple[FeatureTable, ...]) -> Alignment:
    saved = folder.record("alignment", _SavedAlignment)
    links = tuple(
        link.with_rows(
            # A result from an earlier release lacks the kinds of evidence that came later.
            folder.frame(f"pairs/{link.dataset}").reindex(columns=list(PAIR_COLUMNS)),
            folder.frame(f"anchors/{link.dataset}"),
            folder.frame(f"line_pairs/{link.dataset}") if link.has_line_pairs else None,
        )
        for link in saved.links
    )
    decisions = saved.decisions
    if "decisions" not in saved.model_fields_set:
        decisions = labelled_decisions(pd.concat([link.pairing.pairs for link in links]))
    return Alignment(
        tables=tables,
        params=parse_params(saved.params),
        links=links,
        consensus=Consensus(folder.frame("lines"), folder.frame("members")),
        quality=saved.quality,
        stats=saved.stats,
        warnings=saved.warnings,
        timings=saved.timings,
        decisions=decisions,
    )


def labelled_decisions(pairs: pd.DataFrame) -> tuple[Decision, ...]:
    """The decisions of a result from release 0.2.0, which kept only the labels that they gave."""
    return tuple(
        Decision.parse({"action": action, **dict(zip(PAIR_KEY, key, strict=True))})
        for action, label in (("reject", REJECTED), ("accept", ACCEPTED))
        for key in pairs.loc[pairs["label"] == label, list(PAIR_KEY)].to_numpy().tolist()
    )
