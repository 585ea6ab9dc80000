"""The method `auto`: what it takes out, what it must leave, and what it says of itself."""

import runpy

import numpy as np
import pytest

from peakbridge.analysis import analyze, table_frame
from peakbridge.correction import kalman
from tests.support.drifting_runs import codes_of, drifting_run, read_case
from tests.support.reference_data import reference_path

pytestmark = pytest.mark.filterwarnings("error")

PLACES = np.arange(93)
EFFECTS = {
    "order": PLACES / 93,
    "batch": PLACES // 31 == 1,
    "step": PLACES > 45,
    "waves": np.sin(PLACES / 5),
}


def surviving_share(run, effect, features, **params):
    """Of an effect that is planted in the study samples."""
    before = run.corrected(**params).table.abundances.to_numpy()
    run.values[:features, run.is_study] *= np.exp(0.5 * effect[run.is_study])
    change = np.log(run.corrected(**params).table.abundances.to_numpy() / before)
    planted = 0.5 * (effect[run.is_study] - effect[run.is_study].mean())
    return np.median(change[:features, run.is_study] @ planted / (planted @ planted))


def test_the_smoother_equals_the_gaussian_process_written_out():
    rng = np.random.default_rng(0)
    times, values = np.sort(rng.random(9)), rng.normal(size=(9, 1))
    weights = np.array([[1, 0.2, 0, 1, 1, 0.01, 1, 0.5, 0]]).T
    seen, since = weights[:, 0] > 0, times - times[0]
    prior = 1e7 + 3 * np.outer(since, since) + 16 * np.minimum.outer(since, since)
    inverse = np.linalg.inv(prior[np.ix_(seen, seen)] + np.diag(1 / weights[seen, 0]))
    given = times, values, weights, np.array([3.0]), np.array([16.0])
    fit, pull = kalman.smooth(*given), inverse @ values[seen, 0]
    np.testing.assert_allclose(fit.trend[:, 0], prior[:, seen] @ pull, atol=1e-5)
    np.testing.assert_allclose(fit.left_out_error[seen, 0], pull / inverse.diagonal(), atol=1e-5)
    assert kalman.misfit(*given)[0] == pytest.approx(values[seen, 0] @ pull, rel=1e-5)


def test_each_feature_gets_the_trend_that_it_needs():
    run = drifting_run(features=90, batches=1, size=91, drift=0)
    run.values[30:60] *= np.exp(np.linspace(0, 1, 91))
    run.values[60:] *= np.exp(0.3 * np.sin(np.arange(91) / 8 + np.arange(30)[:, None]))
    analysis = run.corrected()
    trends = analysis.results["trend"].to_numpy().reshape(3, 30)
    assert ((trends == [["none"], ["line"], ["curve"]]).mean(axis=1) > 0.7).all()
    assert run.error(analysis) < 0.047


def test_stray_qc_values_bend_no_trend():
    run = drifting_run()
    run.values[(np.random.default_rng(0).random(run.values.shape) < 0.06) & ~run.is_study] *= 0.1
    assert run.error(run.corrected()) < 0.055 < 0.1 < run.error(run.corrected(method="linear"))


def test_shared_error_is_taken_out():
    run = drifting_run(features=300, shared=0.1, drift=0.1, qc_every=3)
    assert run.error(run.corrected()) < 0.8 * run.error(run.corrected(method="linear"))


def test_the_qcs_rsd_does_not_flatter_where_features_far_outnumber_them():
    run = drifting_run(features=2000, batches=1, size=61, drift=0.1)
    analysis = run.corrected()
    assert analysis.stats["median_rsd_after"] > run.error(analysis) > 0.038


@pytest.mark.parametrize("features", [10, 80])
@pytest.mark.parametrize("effect", EFFECTS)
def test_the_default_keeps_biology_that_follows_the_run(effect, features):
    run = drifting_run(shared=0.05)
    run.values *= np.random.default_rng(1).lognormal(0, 0.08, 93)
    assert 0.95 < surviving_share(run, EFFECTS[effect].astype(float), features) < 1.05


@pytest.mark.parametrize("qc_type", ["qc", "standard"])
@pytest.mark.parametrize(("effect", "follows"), [("batch", "batches"), ("late", "injection order")])
def test_classes_are_protected_from_the_study_samples_trend(effect, follows, qc_type):
    treated = EFFECTS.get(effect, PLACES % 31 > 15)
    run = drifting_run(group=np.where(treated, "treated", "control"))
    run.sheet.loc[~run.is_study, "type"] = qc_type
    assert surviving_share(run, treated.astype(float), 80, randomized=True) > 0.98
    analysis = run.corrected(randomized=True)
    assert "confounded" in codes_of(analysis)
    assert any(f"confounded with the {follows}," in text for text in analysis.warnings)


def test_confounding_is_only_a_warning_when_the_qcs_alone_are_fitted():
    analysis = drifting_run(group=np.where(PLACES // 8 % 2, "a", "b")).corrected()
    assert analysis.quality.verdict == "good"
    assert "confounded with the injection order" in analysis.warnings[0]
    shuffled = drifting_run(group=np.random.default_rng(0).choice(["a", "b"], 93))
    assert shuffled.corrected(randomized=True).warnings == []


def test_randomized_study_samples_show_drift_between_sparse_qcs():
    run = drifting_run(batches=1, size=241, qc_every=60)
    run.values *= np.exp(0.3 * np.sin(np.arange(241) / 12 + np.arange(80)[:, None]))
    assert run.error(run.corrected(randomized=True)) < 0.6 * run.error(run.corrected())


def test_a_batch_with_another_pool_fails_the_verdict_unless_the_study_samples_level_it():
    run = drifting_run(drift=0.05)
    run.values[:, 31:62:5] *= np.random.default_rng(0).permutation(np.geomspace(0.1, 10, 80))[
        :, None
    ]
    analysis = run.corrected()
    assert analysis.stats["median_rsd_after"] < 0.06
    assert analysis.quality.verdict == "failed"
    assert codes_of(analysis) == ["study_samples_worse", "batches_still_differ"]
    assert run.error(run.corrected(randomized=True)) < 0.075


def test_a_curve_through_noise_is_doubted():
    analysis = drifting_run(batches=1, drift=0).corrected(method="lowess", span=0.3)
    assert analysis.quality.verdict != "good"
    assert analysis.stats["share_worse"] > 0.25
    assert "many_features_worse" in codes_of(analysis)


def test_held_out_samples_that_do_not_follow_the_qcs_fail_the_verdict():
    run = drifting_run(batches=1)
    run.values[:, 2::7] = run.truth[:, :1] * np.random.default_rng(0).lognormal(0, 0.02, (80, 5))
    analysis = run.corrected(samples={"held_out": run.sheet["sample"][2::7].tolist()})
    assert (analysis.quality.verdict, codes_of(analysis)[0]) == ("failed", "held_out_worse")


def test_qcs_that_do_not_span_the_run_are_doubted():
    run = drifting_run(batches=1, size=61)
    run.sheet.loc[25::5, "type"] = "standard"
    assert codes_of(run.corrected()) == ["samples_outside_qcs"]


def test_one_batch_that_keeps_its_drift_for_want_of_an_order_is_doubted():
    run = drifting_run()
    last = run.sheet["batch"] == run.sheet["batch"].iloc[-1]
    run.sheet["injection_order"] = run.sheet["injection_order"].where(~last).astype("Int64")
    analysis = run.corrected()
    assert (analysis.quality.verdict, codes_of(analysis)[0]) == ("doubtful", "batch_without_order")


def test_the_order_of_rows_and_columns_does_not_matter():
    run = drifting_run(shared=0.05)
    params = {"normalize": "pqn", "randomized": True}
    straight = run.corrected(**params).table.abundances.to_numpy()
    run.values, run.sheet = run.values[::-1, ::-1], run.sheet[::-1]
    turned = run.corrected(**params).table.abundances.to_numpy()
    np.testing.assert_allclose(turned[::-1, ::-1], straight, rtol=1e-5)


@pytest.mark.parametrize(
    ("params", "bar"), [({}, 0.66), ({"normalize": "pqn", "randomized": True}, 0.6)]
)
@pytest.mark.long
def test_hidden_replicates_of_real_runs_agree(params, bar):
    score = runpy.run_path(str(reference_path("score_correction.py")))["score"]
    scores = [
        score(
            case, table_frame(analyze(read_case(case), {"operation": "correction", **params}).table)
        )
        for case in reference_path("data/drift").glob("*/")
    ]
    assert np.mean([one["d_ratio"] / one["d_ratio_uncorrected"] for one in scores]) < bar
    assert min(one["kept"] for one in scores) > 0.85
