"""Several QC materials: drift through all of them, and levels through those that are shared."""

import numpy as np
import pandas as pd
import pytest

from peakbridge import align, read_table
from peakbridge.analysis import analyze, sample_frame
from peakbridge.correction.levelling import batch_levels
from peakbridge.report import html_report
from peakbridge.tables.summary import Sample
from tests.support.drifting_runs import codes_of, drifting_run
from tests.support.reference_data import reference_path

pytestmark = pytest.mark.filterwarnings("error")

PLACES = np.arange(93)
IS_QC = PLACES % 31 % 5 == 0
REFERENCES = np.isin(PLACES % 31, (3, 13, 23))


def make_of(run, name, chosen, *, column="material", kind="qc"):
    """Turn the chosen injections into another liquid, which differs in every feature."""
    liquid = run.truth[:, :1] * np.random.default_rng(len(name)).lognormal(0, 0.8, (80, 1))
    run.values[:, chosen] *= liquid / run.truth[:, chosen]
    run.sheet.loc[chosen, [column, "type"]] = name, kind
    run.is_study &= ~chosen
    return run


@pytest.mark.parametrize("method", ["auto", "linear"])
@pytest.mark.parametrize("column", ["material", "class"])
def test_alternating_materials_serve_as_well_as_one(column, method):
    run = make_of(drifting_run(), "digest", IS_QC & (PLACES % 2 == 0), column=column)
    analysis, single = run.corrected(method=method), drifting_run().corrected(method=method)
    assert (codes_of(analysis), analysis.stats["failed_injections"]) == ([], [])
    assert run.error(analysis) < 1.1 * drifting_run().error(single)
    rsd = analysis.stats["median_rsd_after"]
    assert rsd == pytest.approx(single.stats["median_rsd_after"], rel=0.15)
    assert analyze(analysis.table, {"operation": "quality"}).stats["passed"] > 75


def test_a_pool_that_runs_out_within_a_batch_hands_over_to_the_next():
    run = make_of(drifting_run(), "new", IS_QC & (PLACES > 47))
    analysis = run.corrected()
    assert run.error(analysis) < 0.075
    assert "one QC material follows another: B2" in analysis.warnings[0]


@pytest.mark.parametrize("params", [{}, {"normalize": "pqn"}, {"randomized": True}])
def test_a_reference_links_batches_with_different_pools(params):
    run = make_of(drifting_run(), "new", IS_QC & (PLACES > 61))
    analysis = make_of(run, "NIST 1950", REFERENCES, kind="LTR").corrected(**params)
    assert codes_of(analysis) == []
    assert run.error(analysis) < 0.07
    assert analysis.samples["sets_level"][REFERENCES].all()
    assert analysis.stats["median_held_out_rsd_after"] is None
    assert "<td>new, NIST 1950</td>" in html_report(analysis)


def test_a_reference_stays_held_out_while_one_pool_is_in_every_batch():
    run = make_of(drifting_run(), "digest", IS_QC & (PLACES % 2 == 0) & (PLACES > 61))
    analysis = make_of(run, "NIST 1950", REFERENCES, kind="LTR").corrected()
    np.testing.assert_array_equal(analysis.samples["sets_level"], IS_QC)
    assert analysis.stats["median_held_out_rsd_after"] < 0.06


def test_a_reference_keeps_the_true_level_of_a_batch_without_qcs():
    run = make_of(drifting_run(), "NIST 1950", REFERENCES, kind="LTR")
    last = PLACES > 61
    run.sheet.loc[last & IS_QC, "type"] = "standard"
    run.truth[:, last & run.is_study] *= 2
    run.values[:, last & run.is_study] *= 2
    assert run.error(run.corrected()) < 0.1


def test_batches_that_share_no_material_are_not_forced_together():
    run = make_of(drifting_run(), "new", IS_QC & (PLACES > 61))
    analysis = run.corrected()
    assert codes_of(analysis)[0] == "batches_not_linked"
    assert "[B1, B2] with QC; [B3] with new" in analysis.quality.reasons[0].message
    moved = np.log(analysis.table.abundances.to_numpy() / run.values)[:, 62:]
    assert np.abs(moved.mean(axis=1)).max() < 0.05
    randomized = run.corrected(randomized=True)
    assert (codes_of(randomized), run.error(randomized) < 0.075) == ([], True)


def test_features_that_the_reference_lacks_are_not_passed_off_as_level():
    run = make_of(drifting_run(), "new", IS_QC & (PLACES > 61))
    make_of(run, "NIST 1950", REFERENCES, kind="LTR").values[:20, REFERENCES] = np.nan
    analysis = run.corrected(uncorrectable="empty")
    assert codes_of(analysis) == ["many_values_unlinked"]
    assert analysis.results["uncorrected_batches"].tolist() == [1] * 20 + [0] * 60
    assert analysis.table.abundances.iloc[:20, 62:].isna().all(axis=None)


def test_a_feature_need_not_be_in_every_material():
    mix = IS_QC & (PLACES % 2 == 0)
    run = make_of(drifting_run(drift=0), "mix", mix)
    run.values[:40, mix] = np.nan
    assert analyze(run.table(), {"operation": "quality"}).stats["passed"] == 80


def test_levels_pass_along_a_chain_of_materials():
    logs = np.array([[1.0, 3, 13, 17, 50]])
    shifts, groups = batch_levels(logs, np.array([0, 1, 1, 2, 3]), np.array([0, 0, 1, 1, 2]))
    np.testing.assert_allclose(shifts, [[-8 / 3, -2 / 3, 10 / 3, 0]], atol=1e-4)
    assert groups.tolist() == [[0, 0, 0, 3]]


@pytest.mark.parametrize(
    ("classes", "count"),
    [
        ("QC QC Pool Pool", 1),
        ("QC1 QC2 QC3 QC4", 1),
        ("x x y y", 1),
        ("Liver liver LIVER liver", 1),
        ("QC Pool QC Pool", 2),
        ("A A B B", 2),
    ],
)
def test_not_every_class_names_a_material(classes, count):
    samples = [
        Sample(name=f"s{n}", column=f"s{n}", sample_type="QC", sample_class=label, batch=batch)
        for n, (label, batch) in enumerate(zip(classes.split(), "xxyy", strict=True))
    ]
    assert len(set(sample_frame(samples).get("material", [""]))) == count


@pytest.mark.long
def test_two_real_runs_with_their_own_qcs_agree_through_a_shared_pool():
    tables = []
    for minutes, qc in ((30, "CHEAR"), (20, "RedCross")):
        path = reference_path(f"data/tables/plasma{minutes}.csv")
        names = pd.read_csv(path, nrows=0).filter(like="min.").columns
        sheet = pd.DataFrame({"sample": names, "material": names.str.split(".").str[0]})
        types = sheet["material"].map({qc: "qc", "POOL": "reference", "Blank": "blank"})
        tables.append(read_table(path, sample_sheet=sheet.assign(type=types.fillna("sample"))))
    values = analyze(align(tables), {"operation": "correction"}).table.abundances
    first, second = (values.filter(like=f"CHEAR.{n}").median(axis=1) for n in (30, 20))
    assert (~(first / second).dropna().between(0.5, 2)).mean() < 0.05
