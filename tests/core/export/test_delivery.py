"""The package for the researcher."""

import hashlib
import html
import io
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from peakbridge import ParameterError, harmonize, load, read_table
from peakbridge.export import export_result
from peakbridge.report import html_report
from tests.support.batches import sheet

UNTOUCHED = {"correction": None, "quality": None}


class Package:
    def __init__(self, result, **params):
        export = export_result(result, "delivery", **params)
        self.warnings = " ".join(export.warnings)
        # Backwards, so that the checksums are asked for before the files.
        self.files = {
            name.removeprefix("delivery/"): b"".join(pieces)
            for name, pieces in reversed(export.files.items())
        }

    def table(self, name):
        return pd.read_csv(
            io.BytesIO(self.files[f"{name}.csv"]), index_col=0, float_precision="round_trip"
        )

    def text(self, name):
        return self.files[name].decode()


@pytest.fixture(scope="module")
def package(result):
    return Package(result)


def small_study(values, params=UNTOUCHED, options=None, **columns):
    frame = pd.DataFrame(values)
    count = len(frame)
    places = {"mz": 100.0 + 37.3 * np.arange(count), "rt": 1.0 + np.arange(count)}
    frame = frame.assign(**{name: own for name, own in places.items() if name not in frame})
    names = [name for name in frame if name not in ("mz", "rt", "id")]
    lines = pd.DataFrame({"sample": names, "type": "sample", **columns})
    table = read_table(frame, {"rt_unit": "minutes", "scale": "linear", **(options or {})})
    return harmonize([table], params, sample_sheet=lines)


def test_the_study_samples_are_delivered_and_all_else_is_accounted_for(result, package):
    values, samples, features = map(package.table, ("abundances", "samples", "features"))
    study = result.samples.query("role == 'study'")["sample"].tolist()
    pd.testing.assert_frame_equal(values, result.abundances.set_index("feature_id")[study])
    assert samples.index.tolist() == study
    assert samples["donor"].tolist() == sheet().set_index("sample").loc[study, "donor"].tolist()
    assert features.index.equals(values.index)
    gaps = 100 * (~(values > 0)).mean(axis="columns")
    np.testing.assert_allclose(features["missing_percent"], gaps, atol=0.01)
    left = package.table("left_out")
    assert {*left.loc["sample", "id"], *study} == set(result.samples["sample"])
    ids = [*left.loc["feature", "id"].astype(int), *values.index]
    assert sorted(ids) == result.features["feature_id"].tolist()
    assert left["detail"].notna().all()


def test_the_readme_opens_with_the_verdict_and_explains_every_file_and_column(package):
    readme = package.text("README.md")
    assert readme.split("\n\n")[1].startswith("**Verdict: good.**")
    names = {*package.files, *package.table("samples"), *package.table("features")}
    assert all(f"| `{name}` |" in readme for name in names - {"README.md"})


def test_the_checksums_cover_every_other_file(package):
    stated = dict(line.split("  ")[::-1] for line in package.text("SHA256SUMS").splitlines())
    others = {name: own for name, own in package.files.items() if name != "SHA256SUMS"}
    assert stated == {name: hashlib.sha256(own).hexdigest() for name, own in others.items()}


def test_the_methods_have_the_studys_counts_and_stand_in_the_report(result, package):
    methods = package.text("methods.md")
    for fact in (
        "30 study injections, 18 pooled quality control (QC) injections and 3 blanks in 3 batches",
        "false discovery rate of 5%",
        f"{result.steps[1].stats['median_rsd_after']:.1%} after",
        f"The final table has {len(result.abundances)} features in 30 samples.",
    ):
        assert fact in methods
    assert package.text("report.html") == html_report(result)
    shown = html.unescape(re.sub("<[^>]+>", "", package.text("report.html")))
    assert all(part.replace("**", "").strip() in shown for part in methods.split("\n\n")[1:])


def test_the_methods_of_one_table_name_the_steps_that_ran_and_imputed_cells_are_listed(tables):
    params = {
        "correction": {"method": "lowess", "span": 0.9, "normalize": "pqn"},
        "quality": {"max_rsd": 0.25, "max_d_ratio": None, "impute": "half_minimum"},
    }
    study = harmonize(tables[:1], params, sample_sheet=sheet())
    package = Package(study)
    methods = package.text("methods.md")
    assert all(fact in methods for fact in ("Dieterle", "span of 0.9", "above 25%", "half the"))
    assert not any(fact in methods for fact in ("aligned", "D-ratio"))
    values = package.table("abundances")
    gaps = ~(study.uncorrected.set_index("feature_id")[list(values)] > 0)
    listed = set(package.table("imputed")["sample"].items())
    assert listed == set(gaps.stack().loc[lambda gap: gap].index) != set()
    np.testing.assert_allclose(
        package.table("features")["missing_percent"], 100 * gaps.mean(axis="columns")
    )


def test_an_injection_that_failed_in_one_polarity_is_in_no_mean(troubled, lines, failed):
    package = Package(troubled, merge_by="Vial")
    values, samples, features = map(package.table, ("abundances", "samples", "features"))
    every = troubled.abundances.set_index("feature_id")
    (twin,) = set(lines.loc[lines["vial"] == "v1", "sample"]) - {failed}
    positive = features["polarity"] == "positive"
    pd.testing.assert_series_equal(values["v1"][positive], every[twin][positive], check_names=False)
    both = every.loc[~positive, [failed, twin]].mean(axis="columns")
    np.testing.assert_allclose(values["v1"][~positive], both)
    assert "positive run" in package.table("left_out").set_index("id").loc[failed, "detail"]
    assert set(samples["class"]) == {"minus_Fe", "plus_Fe"}
    assert "'-Fe' is 'minus_Fe'" in package.warnings
    assert "injections of 10 samples were averaged" in package.text("report.html")


def test_repeated_injections_are_averaged_and_a_mix_up_is_named():
    values = {
        **{"a1": [90, 0, 0, 50], "a2": [110, 20, 0, 50], "b1": [10, 10, 10, 10]},
        **{"b2": [30, 30, 30, None], "a": [1, 2, 3, 4]},
    }
    study = small_study(values, vial=["a", "a", "b", "b", ""], age=[30, 30, 41, 42, 50])
    package = Package(study, merge_by="vial")
    assert package.table("abundances").to_dict("list") == {
        "a": [100, 20, 0, 50],
        "b": [20, 20, 20, 10],
        "a_": [1, 2, 3, 4],
    }
    samples = package.table("samples")
    np.testing.assert_allclose(samples["injection_rsd"], [0.1 * 2**0.5 / 2, 0.5**0.5, np.nan])
    assert samples["injection_names"].tolist() == ["a1;a2", "b1;b2", "a"]
    assert samples["age"].tolist() == ["30", "41;42", "50"]
    assert samples["flags"].fillna("").tolist() == ["", "injections_disagree", ""]
    assert "injections of b disagree" in package.warnings


@pytest.mark.parametrize(
    ("delivery", "cause"),
    [
        ({"merge_by": "donnor"}, "Did you mean 'donor'"),
        ({"merge_by": "donor"}, "different classes: x"),
        ({"one_ion_per_compound": True}, "polarity"),
    ],
)
def test_parameters_that_do_not_fit_the_study_are_refused_by_harmonize(delivery, cause):
    values = {"a": [1, 2, 3], "b": [2, 3, 5]}
    with pytest.raises(ParameterError, match=cause):
        small_study(values, UNTOUCHED | {"delivery": delivery}, donor="x", group=["pre", "post"])


@pytest.mark.parametrize(
    ("names", "kept"),
    [
        (["", "", "", ""], [1, 4]),
        (["", "", "Glucose", ""], [3, 4]),
        (["Inositol", "", "Glucose", ""], [1, 3, 4]),
    ],
)
def test_the_ions_of_a_compound_are_grouped_and_one_can_stand_for_all(names, kept):
    random = np.random.default_rng(1)
    level, other = 1e6 * random.lognormal(size=(2, 12))
    values = pd.DataFrame([level, level * 0.066, level * 0.3, other]).add_prefix("S")
    values = values.assign(mz=[181.0707, 182.0741, 203.0526, 219.0265], rt=2.0, id=names)
    study = small_study(values)
    assert "not marked" in Package(study).warnings
    marked = Package(study, polarity="positive").table("features")
    assert marked["ion_group"].fillna(0).tolist() == [1, 1, 1, 0]
    assert marked["adduct"].tolist()[:3] == ["[M+H]+", "[M+H]+", "[M+Na]+"]
    reduced = Package(study, polarity="positive", one_ion_per_compound=True)
    assert reduced.table("abundances").index.tolist() == kept
    assert reduced.table("left_out")["reason"].tolist() == ["same_compound"] * (4 - len(kept))


@pytest.mark.parametrize("file_format", ["delivery", "metabolights", "metabolomics_workbench"])
def test_a_failed_study_and_an_alignment_are_not_handed_on(result, file_format):
    steps = [result.steps[0].model_copy(update={"verdict": "failed"}), *result.steps[1:]]
    with pytest.raises(ParameterError, match="verdict is `failed`"):
        export_result(replace(result, steps=steps), file_format)
    with pytest.raises(ParameterError, match="result of `harmonize`"):
        export_result(result.alignment, file_format)


def test_users_text_starts_no_markup_in_the_readme(result):
    readme = Package(result, title="<img src=x>\n![a](http://b)").text("README.md")
    assert readme.startswith("# \\<img src=x> ![a]\\(http://b)\n")


def test_an_amended_study_says_what_changed_and_needs_no_refit_for_its_delivery(tables):
    first = harmonize(tables[:2], sample_sheet=sheet())
    params = {"delivery": {"title": "Cohort", "one_ion_per_compound": True}}
    later = harmonize(tables[2:], params, based_on=first, withdraw=["T1_S01"])
    package = Package(later)
    assert later.verdict == first.verdict
    assert package.text("README.md").startswith("# Cohort")
    assert "1 withdrawn" in package.text("README.md")
    assert "the 17 injections added since" in package.text("methods.md")
    assert "T1_S01" not in package.table("abundances")
    assert package.table("left_out").set_index("id").loc["T1_S01", "reason"] == "withdrawn"
    assert len(package.table("changes")) == len(later.changes)


def test_a_study_of_the_last_release_has_a_delivery():
    (path, *_) = sorted(Path(__file__).parents[1].glob("harmonization/saved/0.2.0/*harmon*"))
    features = Package(load(path)).table("features")
    assert features["label"].str.fullmatch(r"M[\d.]+T\d+(_\d+)?").all()


def test_the_readme_shows_how_the_classes_spread_over_the_batches(troubled):
    assert "| `+Fe` | 10 | 1 | 4 | 6 |" in Package(troubled).text("README.md")
