"""Building the consensus features (lines) of an `auto` alignment from its links."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from peakbridge.alignment.auto.landmarks import ABSENT, locate_landmarks
from peakbridge.alignment.auto.match_selection import decision_columns
from peakbridge.alignment.auto.table_arrays import Side
from peakbridge.alignment.params.auto import AutoParams
from peakbridge.alignment.results.alignment import Alignment
from peakbridge.alignment.results.frames import line_pair_frame
from peakbridge.alignment.results.link import Link
from peakbridge.alignment.results.merged import Consensus
from peakbridge.alignment.results.numbering import number_lines
from peakbridge.alignment.study.consensus_matching import detach, match_dataset, too_unsure
from peakbridge.alignment.study.draft_consensus import NO_LINE, DraftConsensus
from peakbridge.alignment.study.link_partners import content_order
from peakbridge.alignment.study.scales import on_reference_scales, without_common_order
from peakbridge.alignment.study.screening import disputed, likely_matches
from peakbridge.arrays import Floats, Ints
from peakbridge.progress import Stages
from peakbridge.tables.table import FeatureTable

LINKED = 0.5
"""The share of the work that is done once every dataset is linked."""
_LEAST_UPHELD = 0.8


class ConsensusBuilder:
    """The reference and the linked datasets, pooled on the reference's scales."""

    def __init__(
        self,
        tables: Mapping[int, FeatureTable],
        sides: Mapping[int, Side],
        reference: int,
        links: Sequence[Link],
        params: AutoParams,
    ) -> None:
        self._tables, self._sides, self._reference, self._params = tables, sides, reference, params
        self._links = {link.dataset: link for link in links}
        by_content = content_order({n: sides[n] for n in (reference, *self._links)})
        # A dataset comes after the one that it is linked to.
        self._order = sorted(by_content, key=lambda number: len(self._path(number)))
        ordered = [self._links[number] for number in self._order[1:]]
        moved = on_reference_scales(sides, reference, ordered)
        self._draft = DraftConsensus(
            {number: moved[number] for number in self._order},
            without_common_order(reference, ordered),
        )
        self._likeliest_lines: dict[int, pd.DataFrame | None] = {}
        self._landmarks = {
            number: locate_landmarks(tables[number].features, params, number).position
            for number in self._order
        }

    def take_over(self, link: Link) -> None:
        """Make the lines of two datasets those of their link."""
        self._add_reference(np.nan)
        lines, probability = self._lines_by_link(link, link.pairing.matches)
        self._draft.add(link.dataset, lines, probability)
        matched = lines != NO_LINE
        of_reference = np.full(len(self._sides[self._reference]), np.nan)
        of_reference[lines[matched]] = probability[matched]
        self._draft.remove(self._reference)
        self._draft.add(self._reference, np.arange(len(of_reference)), of_reference)

    def match_all(self, earlier: Alignment | None, stages: Stages) -> None:
        """Add the datasets one by one; then take each out and match it against all the others."""
        draft, settled = self._draft, len(earlier.tables) if earlier else 0
        if earlier is None:
            self._add_reference(1.0)
        else:
            self._add_earlier(earlier)
        movable = [number for number in self._order if number > settled]
        added = [number for number in movable if number != self._reference]
        steps = [*added, *movable] if added else []
        for step, number in enumerate(steps):
            stages.report("consensus", LINKED + (1 - LINKED) * step / len(steps))
            if step < len(added):
                link = self._links[number]
                guess, guess_probability = self._lines_by_link(link, likely_matches(link))
            else:
                guess, guess_probability = draft.lines_of(number), draft.probabilities_of(number)
                draft.remove(number)
            self._likeliest_lines[number] = match_dataset(
                draft, number, guess, guess_probability, self._landmark_lines(number)
            )
        unsure = {number: too_unsure(draft, number, self._params.max_fdr) for number in movable}
        for number, features in unsure.items():
            detach(draft, number, features)

    def reconciled(self, link: Link) -> Link:
        """The link with the matches and probabilities that the whole study arrived at."""
        pairs, draft, partner = link.pairing.pairs, self._draft, link.partner(self._reference)
        ix, iy = self._indices(link, pairs)
        together = draft.lines_of(link.dataset)[ix] == draft.lines_of(partner)[iy]
        sure_x, sure_y = (
            draft.probabilities_of(link.dataset)[ix],
            draft.probabilities_of(partner)[iy],
        )
        apart: Floats = np.minimum(pairs["probability"].to_numpy(), 1 - np.maximum(sure_x, sure_y))
        probability = np.where(together, np.minimum(sure_x, sure_y), apart)
        row_x, row_y = pairs["row_x"].to_numpy(), pairs["row_y"].to_numpy()
        pairs = pairs.assign(**decision_columns(row_x, row_y, probability, together))
        stats = link.pairing.stats | {"matches": int(together.sum())}
        upheld = together.sum() >= _LEAST_UPHELD * link.pairing.stats["matches"]
        quality = link.quality if upheld else disputed(link)
        line_pairs = self._line_pairs(link.dataset, ix, draft.lines_of(partner)[iy])
        pairing = replace(link.pairing, pairs=pairs, stats=stats, line_pairs=line_pairs)
        return Link(link.dataset, pairing, quality)

    def consensus(self, earlier: Alignment | None) -> Consensus:
        lines, position = self._draft.to_frames()
        members = pd.concat(
            pd.DataFrame(
                {
                    "line": position[self._draft.lines_of(number)],
                    "dataset": number,
                    "row": self._rows(number),
                }
            )
            for number in self._draft.sides
        )
        ids = earlier.consensus.lines["feature_id"].to_numpy() if earlier else None
        return number_lines(lines, members, ids)

    def _line_pairs(self, number: int, paired: Ints, paired_lines: Ints) -> pd.DataFrame:
        """The dataset's likeliest lines, but for those that its link pairs the features with."""
        if (found := self._likeliest_lines.get(number)) is None:
            return line_pair_frame()
        feature, line = found["feature"].to_numpy(), found["line"].to_numpy()
        dataset_y, row_y = np.zeros((2, len(found)), dtype=np.int64)
        wanted = ~np.isin(feature << 32 | line, paired << 32 | paired_lines)
        for other in self._order:
            if other != number and len(unnamed := np.flatnonzero(wanted & (row_y == 0))):
                at = pd.Index(self._draft.lines_of(other)).get_indexer(pd.Index(line[unnamed]))
                held = unnamed[at >= 0]
                dataset_y[held], row_y[held] = other, self._rows(other)[at[at >= 0]]
        row_x = self._rows(number)[feature]
        named = found.assign(dataset_x=number, row_x=row_x, dataset_y=dataset_y, row_y=row_y)
        return line_pair_frame(named[row_y > 0].sort_values("row_x", ignore_index=True))

    def _rows(self, number: int) -> Ints:
        return self._tables[number].features.row[self._sides[number].position]

    def _path(self, number: int) -> list[int]:
        """The datasets from this one to the reference."""
        if number == self._reference:
            return [number]
        return [number, *self._path(self._links[number].partner(self._reference))]

    def _add_reference(self, probability: float) -> None:
        count = len(self._sides[self._reference])
        self._draft.add(self._reference, np.full(count, NO_LINE), np.full(count, probability))

    def _add_earlier(self, earlier: Alignment) -> None:
        lines = earlier.consensus.lines
        self._draft.open_lines(len(lines))
        confidence = lines["confidence"].fillna(1).to_numpy()
        rows = earlier.consensus.rows(len(earlier.tables))
        for number in [n for n in self._order if n <= len(earlier.tables)]:
            held = np.flatnonzero(rows[:, number - 1])
            in_line = np.full(len(self._sides[number]), NO_LINE)
            in_line[self._index(number, rows[held, number - 1])] = held
            self._draft.add(number, in_line, confidence[in_line])

    def _lines_by_link(self, link: Link, matches: pd.DataFrame) -> tuple[Ints, Floats]:
        """For each feature, its partner's line and their probability."""
        own, partners = self._indices(link, matches)
        count = len(self._sides[link.dataset])
        lines, probability = np.full(count, NO_LINE), np.ones(count)
        lines[own] = self._draft.lines_of(link.partner(self._reference))[partners]
        probability[own] = matches["probability"].to_numpy()
        return lines, probability

    def _landmark_lines(self, number: int) -> Ints:
        """For each feature that is a landmark, the line that it has in the other datasets."""
        certain, own = np.full(len(self._sides[number]), NO_LINE), self._landmarks[number]
        for other in reversed(self._order if len(own) else []):
            both = (own != ABSENT) & (self._landmarks[other] != ABSENT)
            theirs = self._sides[other].index_of(self._landmarks[other][both])
            lines = self._draft.lines_of(other)[theirs]
            features = self._sides[number].index_of(own[both])
            certain[features[lines != NO_LINE]] = lines[lines != NO_LINE]
        # Earlier lines may hold two landmarks; one line cannot take two features.
        return np.where(pd.Series(certain).duplicated().to_numpy(), NO_LINE, certain)

    def _index(self, number: int, rows: Ints) -> Ints:
        return self._sides[number].index_of(self._tables[number].positions(rows))

    def _indices(self, link: Link, pairs: pd.DataFrame) -> tuple[Ints, Ints]:
        row_x, row_y = pairs["row_x"].to_numpy(), pairs["row_y"].to_numpy()
        return self._index(link.dataset, row_x), self._index(link.partner(self._reference), row_y)
