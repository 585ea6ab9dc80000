"""The result of `align`."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from peakbridge.alignment.finished_studies import with_study_ids
from peakbridge.alignment.params.decision import Decision
from peakbridge.alignment.params.parsing import AlignmentParams
from peakbridge.alignment.results.link import Link
from peakbridge.alignment.results.merged import Consensus, merged_table
from peakbridge.alignment.results.model import AlignmentModel
from peakbridge.alignment.results.placed_members import PlacedMembers
from peakbridge.alignment.results.unmatched import unmatched_features
from peakbridge.alignment.results.verdict import Quality
from peakbridge.display import Displayed
from peakbridge.errors import ParameterError
from peakbridge.tables.table import FeatureTable


@dataclass(frozen=True, eq=False, repr=False)
class Alignment(Displayed):
    """Aligned tables. Datasets are numbered from 1, in the order in which they were given."""

    tables: tuple[FeatureTable, ...]
    """The datasets. Under `classic`, they have passed its default filters."""
    params: AlignmentParams
    """The parameters, with the defaults filled in."""
    links: tuple[Link, ...]
    consensus: Consensus
    quality: Quality
    """The verdict and its reasons. Look at it first."""
    stats: dict[str, Any]
    """Counts and figures. In a study, `matches_by_max_fdr` adds up the links as they were before
    merging, so it shows only the trend."""
    warnings: tuple[str, ...]
    """What you should know, although it does not lower the verdict."""
    timings: dict[str, float]
    """The seconds that each stage took."""
    decisions: tuple[Decision, ...] = ()
    """The decisions of review, in the order made. Every alignment `based_on` this one follows them.
    """
    study: object | None = None
    """The harmonization that this alignment was taken from, if any. It is not saved."""

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """Every candidate pair."""
        return pd.concat([link.pairing.pairs for link in self.links], ignore_index=True)

    @cached_property
    def matches(self) -> pd.DataFrame:
        """The accepted pairs, one-to-one between any two datasets. In a study, two features can
        share a line of `table` without being a pair of any link. Between finished studies,
        `feature_id_x` and `feature_id_y` map their ids."""
        matches = pd.concat([link.pairing.matches for link in self.links], ignore_index=True)
        return with_study_ids(matches, self.tables)

    @cached_property
    def anchors(self) -> pd.DataFrame:
        """The pairs that the RT curve rests on."""
        return pd.concat([link.pairing.anchors for link in self.links], ignore_index=True)

    @cached_property
    def unmatched(self) -> pd.DataFrame:
        """The features, of any dataset, that found no partner; each with its `reason`."""
        return unmatched_of(self, self.pairs)

    @cached_property
    def table(self) -> pd.DataFrame:
        """One line per merged feature, with every dataset's samples and extra columns."""
        return merged_table(self.tables, self.shown())

    def shown(self) -> Consensus:
        """The lines of `table`: those that `min_datasets` lets through."""
        return self.consensus.held_by(self.stats["fewest_datasets"])

    @property
    def model(self) -> AlignmentModel | None:
        """The model of a two-table alignment; in a study, see `link`."""
        return self.link().pairing.model

    def link(self, dataset: int | None = None) -> Link:
        """One dataset's `quality` and `pairing`, which has its `pairs`, `matches`, `anchors`,
        `model` and `stats`. The reference of an `auto` study and the first table of a `classic` one
        have no link."""
        return self.links[choose_link([link.dataset for link in self.links], dataset)]

    def project(self, rt: ArrayLike, dataset: int | None = None) -> pd.DataFrame:
        """Map RTs (minutes) of X onto Y's run, each with a 95% interval. Outside the anchors an RT
        is `extrapolated`, and its interval is only a rule of thumb."""
        return project_through(self.link(dataset).pairing.model, rt)

    def _facts(self) -> dict[str, Any]:
        return {
            "verdict": self.quality.verdict,
            "method": self.params.method,
            "datasets": len(self.tables),
            "matches": self.stats["matches"],
            "merged features": self.stats["lines"],
        }

    def _remarks(self) -> list[str]:
        return [*(reason.message for reason in self.quality.reasons), *self.warnings]


def placed_members(alignment: Alignment) -> PlacedMembers:
    return PlacedMembers(
        alignment.tables,
        alignment.consensus,
        alignment.links,
        alignment.quality,
        reference=alignment.stats["reference"],
        method=alignment.params.method,
    )


def line_pairs_of(alignment: Alignment) -> pd.DataFrame:
    return pd.concat([link.pairing.line_pairs for link in alignment.links], ignore_index=True)


def unmatched_of(alignment: Alignment, pairs: pd.DataFrame) -> pd.DataFrame:
    """`unmatched`, for pairs that are given apart from the links and have `WEIGHED_COLUMNS`."""
    return unmatched_features(
        alignment.tables,
        alignment.consensus,
        placed_members(alignment),
        [pairs, line_pairs_of(alignment)],
        alignment.decisions,
        method=alignment.params.method,
        failed=alignment.quality.verdict == "failed",
    )


def choose_link(linked: list[int], dataset: int | None) -> int:
    """The position, among the `linked` dataset numbers, of the one that a user asks for."""
    if len(linked) == 1 and dataset in (None, 1, 2):
        return 0
    if dataset not in linked:
        raise ParameterError(
            f"Set `dataset` to one of {linked}: these have a link to the others.",
            code="unknown_dataset",
        )
    return linked.index(dataset)


def project_through(model: AlignmentModel | None, rt: ArrayLike) -> pd.DataFrame:
    """`PROJECTION_COLUMNS` for these RTs."""
    if model is None:
        raise ParameterError(
            "There is no RT model, because the tables could not be related; see `quality`.",
            code="no_model",
        )
    minutes = np.atleast_1d(np.asarray(rt, dtype=np.float64))
    if minutes.ndim != 1 or not np.isfinite(minutes).all():
        raise ParameterError("Give `rt` as a flat list of finite numbers, in minutes.")
    return model.project(minutes)
