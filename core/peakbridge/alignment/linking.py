"""Aligning one table onto another: the unit of work that a study can hand out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from peakbridge.alignment.classic.method import align_classic
from peakbridge.alignment.link import Link
from peakbridge.alignment.params import AlignmentParams
from peakbridge.alignment.verdict import Quality
from peakbridge.progress import Stages
from peakbridge.tables.table import FeatureTable


@dataclass(frozen=True)
class LinkTask:
    """Align dataset `x` onto dataset `y`; both are numbered from 1."""

    x: int
    y: int


LinkRunner = Callable[[Sequence[LinkTask], Callable[[LinkTask], Link]], Sequence[Link]]
"""Returns the links of the tasks, in order. It may use the given function, or other workers."""


def compute_link(
    x: FeatureTable,
    y: FeatureTable,
    params: AlignmentParams,
    task: LinkTask,
    stages: Stages | None = None,
) -> Link:
    """Align and judge the two tables of a task."""
    pairing = align_classic(x.features, y.features, params, stages or Stages())
    share = len(pairing.matches) / min(len(x.features), len(y.features))
    verdict = Quality(
        verdict="good" if share >= 0.1 else "doubtful", reasons=[], share_matched=share
    )
    return Link(task.x, pairing, verdict)
