"""Aligning exactly two tables."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from peakbridge.alignment.linking import LinkTask, compute_link
from peakbridge.alignment.params.auto import AutoParams, Landmark
from peakbridge.alignment.params.classic import ClassicParams
from peakbridge.alignment.params.parsing import AlignmentParams
from peakbridge.alignment.params.request import named_reference
from peakbridge.alignment.results.auto_model import AutoModel
from peakbridge.alignment.results.link import Link
from peakbridge.alignment.results.merged import Consensus
from peakbridge.alignment.results.numbering import number_lines
from peakbridge.alignment.study.running import RunningResult
from peakbridge.progress import Stages
from peakbridge.tables.table import FeatureTable


def align_two(
    tables: Sequence[FeatureTable], params: AlignmentParams, stages: Stages
) -> tuple[tuple[Link, ...], Consensus, int]:
    """The link, the consensus, and the dataset whose run is the RT scale."""
    if isinstance(params, ClassicParams):
        link = compute_link(tables[0], tables[1], params, LinkTask(1, 2), stages)
        running = RunningResult.of_one(tables, params, 1)
        matched = tables[0].positions(link.pairing.matches["row_x"].to_numpy())
        running = running.with_table(2, link.pairing, matched)
        return (replace(link, dataset=2),), running.consensus(None), running.reference
    task = LinkTask(1, 2)
    if named_reference(params, [table.name for table in tables]) == 1:
        task, params = LinkTask(2, 1), _with_sides_swapped(params)
    x, y = tables[task.x - 1], tables[task.y - 1]
    link = compute_link(x, y, params, task, stages)
    return (link,), _consensus(x, y, task, link), task.y


def _with_sides_swapped(params: AutoParams) -> AutoParams:
    landmarks = tuple(Landmark(row_x=each.row_y, row_y=each.row_x) for each in params.landmarks)
    return params.model_copy(update={"landmarks": landmarks})


def _consensus(x: FeatureTable, y: FeatureTable, task: LinkTask, link: Link) -> Consensus:
    """As in a larger study, a line is the mean of its members on the reference's scales."""
    matches, model = link.pairing.matches, link.pairing.model
    mz, rt = x.features.mz, x.features.rt
    if isinstance(model, AutoModel):
        mz, rt = model.calibrated(mz, rt), model.project(rt)["rt_projected"].to_numpy()
    in_y = y.positions(matches["row_y"].to_numpy())
    line_x = np.full(len(mz), -1)
    line_x[x.positions(matches["row_x"].to_numpy())] = in_y
    line_x[line_x < 0] = len(y.features) + np.arange(len(mz) - len(matches))
    line = np.r_[line_x, np.arange(len(y.features))]
    size = np.bincount(line)
    confidence = np.full(len(size), np.nan)
    confidence[in_y] = matches["probability"].round(6)
    lines = {
        "mz": (np.bincount(line, np.r_[mz, y.features.mz]) / size).round(6),
        "rt": (np.bincount(line, np.r_[rt, y.features.rt]) / size).round(5),
        "confidence": confidence,
    }
    members = {
        "line": line,
        "dataset": np.repeat([task.x, task.y], [len(mz), len(y.features)]),
        "row": np.r_[x.features.row, y.features.row],
    }
    return number_lines(pd.DataFrame(lines), pd.DataFrame(members))
