"""The stages of the classic method, run in order on two tables.

The method is that of metabCombiner 1.15.2 (Habra et al., Anal. Chem. 2021, 93:5028). On that
package's plasma tables, three recorded runs are reproduced with the same candidates, anchors,
outliers and matches, and projected RTs agree to 0.0001 minutes. As in R, decisions use values
rounded to four decimals.

These differences from R are deliberate:

- A feature is its `row`. R takes two features with equal m/z and RT for one.
- An exact column name goes before a pattern, and no default takes a lookalike such as `mzmin`.
- Ties, and the anchors within a group, follow the values and not the file's order. Give `weights`
  in the order of our `anchors`.
- The cross-validation's folds are our own. Where sizes score almost alike another may win, and `k`
  or `spans` pins it.
- A residual below 0.0001 minutes is never an outlier.
- The m/z shift is a cubic P-spline smoothed by GCV, where R has mgcv's Gaussian GAM.
- `balanced` can be turned off, `means` takes effect in a chain, and `alt` always names another
  subgroup.
- A conflict is resolved by the best set of pairs, where R searches greedily. In a subgroup of over
  12 pairs, equal RTs count as eluting in order of m/z.
- The reduction honours `method` and is always one-to-one, with identities first under `useID`.
- Generic ids such as FT001 count as identities, as in R, but give a warning.
- Separators in names are quoted, and not overwritten.

Past 1.5 million candidates, groups of over 100 pairs list only the pairs that are close enough in
m/z to matter, with a warning. That can affect `balanced`, and hides an identity that is far apart
in m/z. A job is refused past 3 million pairs, 20,000 points on the RT curve (2,000 for loess),
10,000 combinations or 2 billion scores in a weight search, or 20 million comparisons between
competing pairs.
"""

import math
from typing import Any

import numpy as np
import pandas as pd

from peakbridge.alignment.classic.anchors import select_anchors
from peakbridge.alignment.classic.grouping import NO_NAME, Candidates, group_features
from peakbridge.alignment.classic.labelling import Label, assign_labels, survivors
from peakbridge.alignment.classic.rt_fit import RtFit, fit_rt_model
from peakbridge.alignment.classic.scoring import score_pairs
from peakbridge.alignment.classic.table_arrays import RESOLUTION
from peakbridge.alignment.classic.weight_search import WEIGHT_COLUMNS, search_weights
from peakbridge.alignment.params.classic import ClassicParams, FitParams, LabelParams, ScoreParams
from peakbridge.alignment.results.link import Pairing
from peakbridge.progress import Stages
from peakbridge.tables.compound_names import looks_generated
from peakbridge.tables.features import Features


def align_classic(x: Features, y: Features, params: ClassicParams, stages: Stages) -> Pairing:
    """Group, choose anchors, fit the RT curve, score, label and reduce."""
    with stages.stage("grouping", 0.0):
        candidates = group_features(x, y, params.grouping, mz_reach=_mz_reach(y, params))
    with stages.stage("anchors", 0.1):
        anchors = select_anchors(candidates, params.anchors)
    with stages.stage("fit", 0.2):
        fit = fit_rt_model(anchors, params.fit)
    grid = None
    if params.weight_search is not None:
        with stages.stage("weight_search", 0.5):
            grid = search_weights(candidates, fit.model.curve, params.weight_search)
    with stages.stage("score", 0.6):
        scored = score_pairs(candidates, fit.model.curve, _score_params(params, grid))
    with stages.stage("labels", 0.7):
        labels = assign_labels(scored, params.labels, resolve=params.labels.resolve_conflicts)
    with stages.stage("reduce", 0.85):
        matched = survivors(scored, assign_labels(scored, params.reduce, resolve=True))
        pairs = labels.to_frame(scored, labels.shown(params.labels) | matched, matched)

    model = fit.model.model_copy(update={"weights": scored.weights, "mz_shift": scored.mz_shift})
    stats = _stats(candidates, fit) | {"labels": labels.counts(), "matches": int(matched.sum())}
    if grid is not None:
        stats["weight_search"] = grid.to_dict("records")
    warnings = (
        *candidates.warnings,
        *anchors.warnings,
        *fit.warnings,
        *_unused_fit_warnings(params.fit),
        *_id_warnings(candidates, params),
        *_label_warnings(params.labels, int((labels.label[matched] == Label.REMOVE).sum())),
    )
    return Pairing(pairs, fit.anchors, model, stats, warnings)


def _mz_reach(y: Features, params: ClassicParams) -> float:
    """The m/z difference past which a pair can be no anchor, and must score too low to count."""
    weight, use_ppm = params.score.mz_weight, params.score.use_ppm
    if params.weight_search is not None and params.weight_search.apply:
        weight, use_ppm = min(params.weight_search.mz_weights), params.weight_search.use_ppm
    lowest = min(params.labels.min_score, params.reduce.min_score)
    if weight == 0 or lowest <= RESOLUTION:
        return math.inf
    reach = -math.log(lowest - RESOLUTION) / weight
    if use_ppm:
        reach *= 1e-6 * y.mz.max(initial=0)
    if params.score.mz_shift:
        reach += params.score.mz_shift_fit.mz
    return max(reach, params.anchors.mz_tolerance)


def _score_params(params: ClassicParams, grid: pd.DataFrame | None) -> ScoreParams:
    search = params.weight_search
    if grid is None or search is None or not search.apply:
        return params.score
    best = {name: float(grid[name].iloc[0]) for name in WEIGHT_COLUMNS}
    return params.score.updated({**best, "use_ppm": search.use_ppm})


def _stats(candidates: Candidates, fit: RtFit) -> dict[str, Any]:
    return {
        "features_x": len(candidates.x.features),
        "features_y": len(candidates.y.features),
        "grouped_x": int(np.count_nonzero(np.bincount(candidates.ix))),
        "grouped_y": int(np.count_nonzero(np.bincount(candidates.iy))),
        "groups": int(candidates.group[-1]),
        "pairs": len(candidates),
        "anchors": len(fit.anchors),
        "outliers": int(fit.anchors["outlier"].sum()),
        "best_k" if fit.model.curve.kind == "spline" else "best_span": fit.model.size,
    }


def _unused_fit_warnings(fit: FitParams) -> list[str]:
    other, usual = "loess" if fit.model == "gam" else "gam", FitParams()
    unused = [name for name in fit.given_for(other) if getattr(fit, name) != getattr(usual, name)]
    if not unused:
        return []
    return [
        f"The curve is a {fit.model}, so these settings of {other} have no effect:"
        f' {", ".join(unused)}. To use them, set "model": "{other}" in the section `fit`.'
    ]


def _label_warnings(labels: LabelParams, removed_matches: int) -> list[str]:
    """Whoever sets limits in `labels` expects the matches to keep to them, as R's table would."""
    usual = LabelParams()
    limits = ("min_score", "max_rank_x", "max_rank_y", "max_rt_error", "resolve_conflicts")
    if not removed_matches or all(getattr(labels, name) == getattr(usual, name) for name in limits):
        return []
    return [
        f"The section `labels` marks {removed_matches:,} of the matches as REMOVE, but `reduce`"
        " chose the matches, by its own rules. To leave them out, give `reduce` the same settings."
    ]


def _id_warnings(candidates: Candidates, params: ClassicParams) -> list[str]:
    """Warn of ids that are relied on, but are absent or cannot be compounds' names."""
    users = [
        section for section in (params.anchors, params.labels, params.reduce) if section.use_ids
    ]
    brackets = [section.brackets_ignore for section in (*users, params.weight_search) if section]
    if not brackets:
        return []
    agree = candidates.shared_names(brackets[0]) != NO_NAME
    ids = candidates.x.features.id[candidates.ix[agree]]
    if not len(ids):
        return [
            "`use_ids` (useID) has no effect, because no candidate pair has ids that agree."
            " Check the `id` column of both tables."
        ]
    if len(generic := ids[looks_generated(ids)]):
        return [
            f"{len(generic):,} pairs count as identities through generic ids such as"
            f" {generic[0][:40]!r}, which may be equal by chance. Use a column of compound names"
            " as `id`, or do not rely on ids (`use_ids`, `weight_search`)."
        ]
    return []
