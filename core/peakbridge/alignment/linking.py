"""Aligning one table onto another: the unit of work that a study can hand out."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from peakbridge.alignment.auto.landmarks import locate_landmarks, shared_landmarks
from peakbridge.alignment.auto.method import align_auto, empty_pairing
from peakbridge.alignment.auto.profiles import shared_profiles
from peakbridge.alignment.auto.relatedness import UnrelatedTables
from peakbridge.alignment.auto.table_arrays import Side, side_of
from peakbridge.alignment.classic.method import align_classic
from peakbridge.alignment.link_verdict import judge_auto, judge_classic, plain_verdict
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
    sides: Mapping[int, Side] | None = None,
) -> Link:
    """Align and judge the two tables of a task. A caller that has their `sides` may pass them."""
    if isinstance(params, ClassicParams):
        pairing, quality = judged_classic(x.features, y.features, params, stages or Stages())
    else:
        pairing, quality = _judged_auto(x, y, params, task, stages or Stages(), sides)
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
    x: FeatureTable,
    y: FeatureTable,
    params: AutoParams,
    task: LinkTask,
    stages: Stages,
    sides: Mapping[int, Side] | None,
) -> tuple[Pairing, Quality]:
    if sides is None:
        tables = {task.x: x, task.y: y}
        profiles = shared_profiles(tables, params)
        sides = {n: side_of(table, params, profiles.get(n)) for n, table in tables.items()}
    both = (x.features, y.features)
    in_x, in_y = map(locate_landmarks, both, (params, params), (task.x, task.y))
    landmarks = shared_landmarks(*both, in_x.position, in_y.position)
    try:
        pairing = align_auto(
            *both, (sides[task.x], sides[task.y]), landmarks, params.max_fdr, stages
        )
    except UnrelatedTables as unrelated:
        pairing = _aligned_to(empty_pairing(*both), task.y)
        return pairing, plain_verdict("failed", unrelated.reason, *both, pairing.matches)
    pairing = _aligned_to(pairing, task.y)
    return pairing, judge_auto(*both, pairing)


def _aligned_to(pairing: Pairing, dataset: int) -> Pairing:
    return replace(pairing, stats=pairing.stats | {"aligned_to": dataset})
