"""Aligning one table onto another: the unit of work that a study can hand out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from peakbridge.alignment.auto.method import align_auto, empty_pairing
from peakbridge.alignment.auto.profiles import shared_profiles
from peakbridge.alignment.auto.relatedness import UnrelatedTables
from peakbridge.alignment.auto.side import side_of
from peakbridge.alignment.classic.method import align_classic
from peakbridge.alignment.judging import judge_auto, judge_classic, plain_verdict
from peakbridge.alignment.params.auto import AutoParams
from peakbridge.alignment.params.classic import ClassicParams
from peakbridge.alignment.params.parsing import AlignmentParams
from peakbridge.alignment.results.link import Link, Pairing
from peakbridge.alignment.results.verdict import Quality
from peakbridge.progress import Stages
from peakbridge.tables.features import Features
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
    if isinstance(params, ClassicParams):
        pairing, quality = judged_classic(x.features, y.features, params, stages or Stages())
    else:
        pairing, quality = _judged_auto(x, y, params, task, stages or Stages())
    if task != LinkTask(1, 2):
        numbers = {"dataset_x": task.x, "dataset_y": task.y}
        pairs, anchors = pairing.pairs.assign(**numbers), pairing.anchors.assign(**numbers)
        pairing = replace(pairing, pairs=pairs, anchors=anchors)
    return Link(task.x, pairing, quality)


def judged_classic(
    x: Features, y: Features, params: ClassicParams, stages: Stages
) -> tuple[Pairing, Quality]:
    pairing = align_classic(x, y, params, stages)
    with stages.stage("check", 0.9):
        return pairing, judge_classic(x, y, pairing)


def _judged_auto(
    x: FeatureTable, y: FeatureTable, params: AutoParams, task: LinkTask, stages: Stages
) -> tuple[Pairing, Quality]:
    profiles = shared_profiles({task.x: x, task.y: y}, params)
    both = (x.features, y.features)
    sides = side_of(x, params, profiles.get(task.x)), side_of(y, params, profiles.get(task.y))
    try:
        pairing = align_auto(*both, sides, params, stages)
    except UnrelatedTables as unrelated:
        pairing = empty_pairing(*both)
        return pairing, plain_verdict("failed", unrelated.reason, *both, pairing.matches)
    return pairing, judge_auto(*both, pairing)
