import numpy as np
import pytest
from statsmodels.nonparametric.smoothers_lowess import lowess

from peakbridge import align, read_table
from peakbridge.analysis import analyze
from peakbridge.correction.trends import Trend
from peakbridge.errors import ParameterError
from peakbridge.quality import rsd
from tests.support.reference_data import reference_path
from tests.support.small_tables import table_of

ORDER = np.arange(1, 14)
NAMES = [f"QC{n}" if n % 2 == 0 else f"S{n}" for n in ORDER]
TWO_BATCHES = {"names": ["QC1", "QC2", "a", "QC3", "QC4", "b"], "batch": list("xxxyyy")}


def correct(table, **params):
    return analyze(table, {"operation": "correction", **params})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", ["auto", "linear", "robust", "lowess"])
def test_an_exact_drift_is_taken_out_but_not_extrapolated(method):
    table = table_of([100 * 1.1**ORDER], NAMES, injection_order=ORDER)
    study = correct(table, method=method).table.abundances.iloc[0, ::2]
    np.testing.assert_allclose(study, 100 * 1.1 ** np.array([6, 7, 7, 7, 7, 7, 8]))


def test_the_order_of_columns_does_not_matter():
    values = np.random.default_rng(0).lognormal(5, 0.1, (5, 13)) * 1.1**ORDER
    straight = correct(table_of(values, NAMES), injection_order="columns")
    turned = table_of(values[:, ::-1], NAMES[::-1])
    turned = correct(turned, injection_order=dict(zip(NAMES, ORDER.tolist(), strict=True)))
    np.testing.assert_allclose(straight.table.abundances, turned.table.abundances[NAMES])


def test_a_formula_can_bend_the_curve():
    table = table_of([np.exp(0.02 * (ORDER - 7.0) ** 2)], NAMES, injection_order=ORDER)
    values = correct(table, method="linear", formula="y ~ order + I(order^2)").table.abundances
    assert rsd(values.iloc[0, 2:-2:2]) < 1e-9


@pytest.mark.parametrize(("uncorrectable", "last"), [("keep", 80), ("empty", np.nan)])
def test_batches_are_levelled_where_their_qcs_allow(uncorrectable, last):
    values = [[10, 10, 20, 40, 40, 0], [10, 10, 20, 40, 40, 80], [10, 10, 20, 40, None, 80]]
    analysis = correct(table_of(values, **TWO_BATCHES), uncorrectable=uncorrectable)
    np.testing.assert_allclose(
        analysis.table.abundances[["a", "b"]], [[40, 0], [40, 40], [20, last]]
    )
    assert analysis.results["uncorrected_batches"].tolist() == [0, 0, 1]


def test_noise_is_not_passed_off_as_an_improvement():
    table = table_of(
        np.random.default_rng(1).lognormal(8, 0.1, (300, 13)), NAMES, injection_order=ORDER
    )
    forced = correct(table, method="lowess")
    assert forced.stats["median_rsd_after"] > forced.stats["median_rsd_before"]
    assert "does not fall" in forced.warnings[-1]
    automatic = correct(table)
    assert automatic.stats["method"] == "none"
    assert automatic.table.abundances.equals(table.abundances)


def test_held_out_samples_shape_no_fit_and_bear_out_the_cross_validation(batch):
    held_out = ["T1_QC02", "T1_QC05", "T1_QC08"]
    analysis = correct(batch, samples={"held_out": held_out})
    stats = analysis.stats
    assert stats["median_held_out_rsd_after"] < 0.7 * stats["median_held_out_rsd_before"]
    assert (
        stats["median_held_out_rsd_after"] < stats["median_rsd_after"] < stats["median_rsd_before"]
    )
    values = batch.abundances.assign(T1_QC05=1.0)
    spoilt = table_of(values, list(values), mz=batch.features.mz, rt=batch.features.rt)
    order = {sample.name: sample.injection_order for sample in batch.summary.samples}
    again = correct(spoilt, samples={"held_out": held_out}, injection_order=order)
    np.testing.assert_allclose(
        again.table.abundances["T1_S01"], analysis.table.abundances["T1_S01"]
    )


def test_a_filter_after_the_correction_sees_the_cross_validated_rsd(batch):
    corrected = correct(batch)
    checked = analyze(corrected.table, {"operation": "quality"})
    np.testing.assert_allclose(checked.results["rsd"], corrected.results["rsd_after"])


def test_lowess_in_bulk_equals_statsmodels_feature_by_feature():
    rng = np.random.default_rng(2)
    logs, order = rng.normal(size=(40, 10)), np.arange(10.0) ** 1.2
    logs[:3, 4] = np.nan
    fitted = Trend("lowess", "", 0.75).fitted(logs, order, order)
    for line, trend in zip(logs, fitted, strict=True):
        expected = lowess(line, order, frac=0.75, it=0)[:, 1]
        np.testing.assert_allclose(trend[np.isfinite(line)], expected, atol=1e-10)


@pytest.mark.parametrize(
    ("params", "cause"),
    [
        ({}, "injection order"),
        ({"injection_order": dict.fromkeys(NAMES, 1)}, "distinct injection order"),
        ({"method": "median"}, "one batch"),
        ({"injection_order": {"QC99": 1}}, "lacks: QC99"),
        ({"batch": {"S1": "x"}}, "have no batch"),
        ({"samples": {"qc": ["QC2"]}}, "at least 2 QC"),
        ({"formula": "y ~ batch"}, "only: order"),
        ({"formula": "y ~ 0 + order"}, "keep the intercept"),
    ],
)
def test_what_cannot_be_corrected_is_refused(params, cause):
    with pytest.raises(ParameterError, match=cause):
        correct(table_of([ORDER], NAMES), **params)


def test_three_real_batches_agree_better_in_pools_that_no_fit_saw():
    paths = [reference_path(f"data/tables/batch{n}.csv") for n in (1, 2, 3)]
    study = align([read_table(path) for path in paths], {"min_datasets": 3})
    stats = correct(study, samples={"qc": "POOL", "held_out": "POOL_02"}).stats
    assert [batch["qc_samples"] for batch in stats["batches"]] == [3, 3, 3]
    assert stats["median_held_out_rsd_after"] < stats["median_held_out_rsd_before"]
    assert stats["median_rsd_after"] < stats["median_rsd_before"]
