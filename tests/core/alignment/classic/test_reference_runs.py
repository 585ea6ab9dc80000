"""Three runs of metabCombiner 1.15.2 on the plasma tables, stage by stage."""

import json
from functools import cache
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from peakbridge.alignment.classic import ClassicParams, group_features, label_pairs, score_pairs
from peakbridge.alignment.classic.method import align_classic
from peakbridge.progress import Stages
from peakbridge.tables.read import read_table
from tests.core.alignment.classic.handmade import rows_of
from tests.support.reference_data import reference_path

ROWS = ["row_x", "row_y"]


@cache
def load(name):
    folder = reference_path(f"data/classic/{name}")
    settings = {path.stem: json.loads(path.read_text()) for path in folder.glob("*.json")}
    expected, params = settings["expected"], ClassicParams.parse(settings["params"])
    x, y = (
        read_table(reference_path(f"data/tables/{expected[side]}"), settings[f"options_{side}"])
        for side in "xy"
    )
    return SimpleNamespace(
        candidates=group_features(x, y, params.grouping),
        params=params,
        ours=align_classic(x.features, y.features, params, Stages()),
        stats=expected["stats"],
        pairs=pd.read_csv(folder / "pairs.csv.gz", keep_default_na=False),
        anchors=pd.read_csv(folder / "anchors.csv.gz"),
    )


@pytest.fixture(params=["plasma-defaults", "plasma-gaussian", "plasma-loess-ids"])
def run(request):
    return load(request.param)


def test_groups_and_candidates_are_equal(run):
    both = run.ours.pairs.merge(run.pairs, on=[*ROWS, "group"])

    assert len(both) == len(run.pairs) == len(run.ours.pairs)
    assert run.ours.stats["groups"] == run.stats["nGroups"]
    assert run.ours.stats["grouped_x"] == run.stats["grouped_X"]
    assert run.ours.stats["grouped_y"] == run.stats["grouped_Y"]


def test_anchors_and_outliers_are_equal(run):
    reference = run.anchors.rename(columns={"label": "kind"}).assign(
        outlier=lambda a: a.weight == 0
    )

    both = run.ours.anchors.merge(reference, on=[*ROWS, "kind", "outlier"])

    assert len(both) == len(reference) == len(run.ours.anchors)


def test_projected_rts_are_equal(run):
    both = run.ours.pairs.merge(run.pairs, on=ROWS)

    assert run.ours.model.size == run.stats.get("best_k", run.stats.get("best_span"))
    np.testing.assert_allclose(both["rt_projected"], both["rtProj"], atol=1e-4)


def test_scores_and_labels_agree_given_the_reference_projection(run):
    known = run.ours.pairs.merge(run.pairs, on=ROWS).groupby("rt_x")["rtProj"].first()

    scored = score_pairs(
        run.candidates, lambda rt: np.interp(rt, known.index, known), run.params.score
    )

    both = label_pairs(scored, run.params.labels).merge(run.pairs, on=ROWS, suffixes=("", "_r"))
    np.testing.assert_allclose(both["score"], both["score_r"], atol=2e-4)
    assert (both["label"] == both["labels"]).all()
    assert ((both["rank_x"] == both["rankX"]) & (both["rank_y"] == both["rankY"])).mean() >= 0.999
    assert ((both["alt"] > 0) == (both["alt_r"] > 0)).mean() >= 0.999


def test_matches_overlap_the_reduced_set(run):
    ours, theirs = set(rows_of(run.ours.matches)), set(rows_of(run.pairs.query("in_reduced == 1")))

    assert len(ours & theirs) / len(ours | theirs) >= 0.999


def test_weight_search_gives_the_reference_grid():
    reference = pd.read_csv(reference_path("data/classic/plasma-gaussian/weights_grid.csv.gz"))

    grid = pd.DataFrame(load("plasma-gaussian").ours.stats["weight_search"])

    assert grid.iloc[0].tolist() == pytest.approx([70, 15, 0.3, 90.49], abs=0.01)
    both = grid.set_axis(["A", "B", "C", "ours"], axis="columns").merge(reference.astype(float))
    assert len(both) == len(reference)
    assert (both["ours"] - both["totalScore"]).abs().median() < 0.01
