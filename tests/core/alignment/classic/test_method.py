import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from peakbridge.alignment import classic
from peakbridge.alignment.classic.method import align_classic
from peakbridge.alignment.params.parsing import effective_params
from peakbridge.progress import Stages
from tests.core.alignment.classic.handmade import rows_of


def run(x, y, **params):
    return align_classic(x, y, classic.ClassicParams.parse(params), Stages())


@pytest.fixture(scope="module")
def sides(tables):
    return [classic.with_default_filters(table).features for table in tables]


@pytest.fixture(scope="module")
def pairing(sides):
    return run(*sides)


def test_matches_are_one_to_one_and_true(pairing, simulation):
    matches, truth = pairing.matches, set(rows_of(simulation.true_pairs()))

    assert matches["row_x"].is_unique
    assert matches["row_y"].is_unique
    assert len(truth & set(rows_of(matches))) > 0.95 * max(len(truth), len(matches))


def test_stages_called_alone_give_the_same_result(tables, pairing):
    candidates = classic.group_features(*tables)
    fit = classic.fit_rt_model(classic.select_anchors(candidates))
    scored = classic.score_pairs(candidates, fit.model.curve)

    pd.testing.assert_frame_equal(fit.anchors, pairing.anchors)
    pd.testing.assert_frame_equal(classic.label_pairs(scored), pairing.pairs.assign(matched=False))
    assert rows_of(classic.reduce_pairs(scored)) == rows_of(pairing.matches)


@pytest.mark.parametrize("params", [{}, {"fit": {"model": "loess"}, "anchors": {"useID": True}}])
def test_row_order_changes_nothing_even_among_ties(sides, params):
    coarse = [replace(f, mz=f.mz.round(2), rt=f.rt.round(1), q=f.q.round(1)) for f in sides]
    rng = np.random.default_rng(0)
    shuffled = [replace(f.take(rng.permutation(len(f))), row=f.row) for f in coarse]

    first, second = run(*coarse, **params), run(*shuffled, **params)

    assert first.model == second.model
    rows = ["row_x", "row_y"]
    pd.testing.assert_frame_equal(
        first.pairs.drop(columns=rows), second.pairs.drop(columns=rows), check_exact=True
    )


def test_a_table_aligns_with_itself(sides):
    pairing = run(sides[0], sides[0], score={"mzshift": True})

    assert sorted(rows_of(pairing.matches)) == [(row, row) for row in sides[0].row]
    assert pairing.stats["outliers"] == 0


def test_remove_never_loses_a_match(sides, pairing):
    trimmed = run(*sides, labels={"remove": True, "minScore": 0.95})

    assert rows_of(trimmed.matches) == rows_of(pairing.matches)
    assert set(trimmed.pairs.loc[trimmed.pairs["label"] == "REMOVE", "matched"]) == {True}
    assert len(trimmed.pairs) < len(pairing.pairs)


def test_weight_search_changes_the_score_only_when_applied(sides, pairing):
    search = {"A": [40, 50], "B": [20, 30], "C": [0.1]}

    reported = run(*sides, weight_search=search)
    applied = run(*sides, weight_search=search | {"apply": True})

    pd.testing.assert_frame_equal(reported.pairs, pairing.pairs)
    best, *_ = json.loads(json.dumps(reported.stats))["weight_search"]
    del best["total_score"]
    assert best.items() <= applied.model.weights.model_dump().items()
    pd.testing.assert_frame_equal(applied.pairs, run(*sides, score=best).pairs)


def test_the_stored_model_projects_as_the_pairs_show(pairing):
    model = classic.ClassicModel.model_validate_json(pairing.model.model_dump_json())

    projected = model.project(pairing.pairs["rt_x"].to_numpy())

    np.testing.assert_array_equal(projected["rt_projected"], pairing.pairs["rt_projected"])


def test_the_interval_holds_95_percent_of_true_pairs_whatever_the_score(sides, simulation):
    x, y = (side.to_frame().add_suffix(f"_{name}") for side, name in zip(sides, "xy", strict=True))
    truth = simulation.true_pairs().merge(x).merge(y)

    interval = run(*sides, score={"B": 500}).model.project(truth["rt_x"].to_numpy())

    assert 0.93 < truth["rt_y"].between(interval["rt_lower"], interval["rt_upper"]).mean() < 0.985


@pytest.mark.parametrize(("name", "message"), [("FT{}", "generic ids"), ("", "has no effect")])
def test_unfit_ids_are_warned_of_only_when_used(sides, name, message):
    table = replace(sides[0], id=np.array([name.format(row) for row in sides[0].row], object))

    assert message in run(table, table, labels={"useID": True}).warnings[0]
    assert not run(table, table).warnings


def test_importing_the_method_leaves_pygam_out():
    check = "import sys, peakbridge.alignment.classic.method; sys.exit('pygam' in sys.modules)"

    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0


def test_limits_in_labels_hold_for_the_matches_or_give_a_warning(sides, pairing):
    least = round(float(pairing.matches["score"].median()), 2)
    labels = {"minScore": least, "resolveConflicts": True, "remove": True}
    params = effective_params({"method": "classic", "labels": labels}, None, 2)
    resolved = align_classic(*sides, params, Stages())
    labelled = run(*sides, labels={"minScore": least}, fit={"spans": 0.5})

    assert resolved.matches["score"].min() >= least
    assert resolved.pairs["matched"].all()
    assert resolved.warnings == pairing.warnings
    assert "no effect: spans" in labelled.warnings[-2]
    assert f"marks {(pairing.matches['score'] < least).sum()} of" in labelled.warnings[-1]
