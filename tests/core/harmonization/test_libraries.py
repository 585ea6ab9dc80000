"""Naming a study from compound libraries."""

import numpy as np
import pandas as pd
import pytest

from peakbridge import ParameterError, harmonize, load, read_table, save
from peakbridge.export import export_result
from peakbridge.report import html_report
from tests.support.batches import frames, sheet, simulation
from tests.support.libraries import library, true_rows

QUICK = {"correction": None, "quality": None}
PROTON, SODIUM = 1.007276, 22.989218


def read(frame, name="house", **options):
    return read_table(frame, options, name=name)


def bare(frame, name="batch1", **options):
    return read(frame.drop(columns=["id", "adduct"]), name, **options)


def names_of(result):
    return result.features[result.features["name_source"] == "library"]


def changed(result, kind):
    lines = result.changes[result.changes["kind"] == kind]
    return dict(zip(lines["id"], lines["change"], strict=True))


def outcomes(result):
    return result.library_entries.set_index("library_id")[["outcome", "reason"]].agg(tuple, axis=1)


@pytest.fixture(scope="module")
def unnamed():
    return [bare(frame, f"batch{n}") for n, frame in enumerate(frames(), 1)]


@pytest.fixture(scope="module")
def study(unnamed):
    return harmonize(unnamed[:2], sample_sheet=sheet())


@pytest.fixture(scope="module")
def named(study):
    return harmonize(based_on=study, libraries=[read(library())])


@pytest.fixture(scope="module")
def single(unnamed):
    """One table, whose ids are its rows."""
    return harmonize([bare(frames()[0], polarity="positive")], QUICK)


def test_a_library_names_a_delivered_study_and_changes_nothing_else(study, named):
    found = names_of(named)
    assert len(found) > 90
    assert (found["row_1"] == true_rows(found["supplier"])).mean() > 0.97
    assert (found["name_probability"] > 0.5).all()
    assert found["library_id"].str[2:].astype(int).equals(found["name"].str[13:].astype(int))
    others = study.features.columns.difference(["name", "name_source"])
    pd.testing.assert_frame_equal(named.features[others], study.features[others])
    pd.testing.assert_frame_equal(named.abundances, study.abundances)
    assert changed(named, "name") == dict.fromkeys(found["feature_id"].astype("str"), "added")
    assert changed(named, "library") == {"house": "added"}
    step = named.steps[-1]
    assert (step.step, step.verdict, step.params["max_fdr"]) == ("naming", "good", 0.05)
    assert [step.stats[name] for name in ("libraries", "entries", "named")] == [1, 150, len(found)]
    entries = named.library_entries
    assert entries["library_id"].tolist() == library()["library_id"].tolist()
    assert set(entries.loc[entries["outcome"] == "named", "feature_id"]) == {*found["feature_id"]}
    assert (entries["reason"][120:] == "no_candidate_in_mz").mean() > 0.8


def test_a_library_is_saved_outlasts_a_batch_and_can_be_taken_away(unnamed, study, named, tmp_path):
    save(named, tmp_path)
    loaded = load(tmp_path)
    pd.testing.assert_frame_equal(loaded.library_entries, named.library_entries)
    assert harmonize(based_on=loaded, libraries=[read(library())]).version == named.version
    grown = harmonize(unnamed[2:], based_on=loaded)
    assert len(names_of(grown)) > 90
    cleared = harmonize(based_on=grown, remove=["house"])
    assert set(changed(cleared, "name").values()) == {"removed"}
    expected = harmonize(unnamed[2:], based_on=study)
    pd.testing.assert_frame_equal(cleared.features, expected.features)
    pd.testing.assert_frame_equal(cleared.abundances, expected.abundances)


def test_a_newer_library_of_the_same_name_replaces_the_older(named):
    newer, ids = library(), names_of(named).set_index("library_id")["feature_id"].astype("str")
    renamed, dropped = ids.index[:2]
    newer.loc[newer["library_id"] == renamed, "name"] = "Caffeine"
    result = harmonize(based_on=named, libraries=[read(newer[newer["library_id"] != dropped])])
    assert changed(result, "library") == {"house": "replaced"}
    names = changed(result, "name")
    assert (names[ids[renamed]], names[ids[dropped]]) == ("changed", "removed")
    assert len(names) == (result.features["name"] != named.features["name"]).sum() < 10


@pytest.mark.parametrize("shift", [0.05, 3.3])
def test_a_library_that_fits_nothing_fails_its_step_but_not_the_study(study, shift):
    shifted = library().assign(mz=lambda frame: frame["mz"] + shift)
    result = harmonize(based_on=study, libraries=[read(shifted)])
    assert (result.verdict, result.steps[-1].verdict) == (study.verdict, "failed")
    assert names_of(result).empty
    assert set(result.library_entries["reason"]) == {"library_does_not_fit"}
    assert any("house names nothing" in warning for warning in result.warnings)
    assert harmonize(based_on=result, withdraw=["T1_S01"]).version == 3


def test_the_tables_names_stay_and_conflicts_are_shown():
    table, entries = frames()[0].drop(columns="adduct").assign(id=""), library()
    same, other, third = true_rows(entries["supplier"])[:3] - 1
    table.loc[[same, other], "id"] = ["STANDARD NO. 0", "Urea"]
    table["library"] = "mine"
    entries["kept"] = "in the fridge"
    second = entries.replace({"Standard no. 2": "Taurine"})
    result = harmonize(
        [read(table, "batch", extra="library")],
        QUICK,
        libraries=[read(entries), read(second, "other")],
    )
    features = result.features.set_index("feature_id")
    agreed, kept, disputed = (features.loc[at + 1] for at in (same, other, third))
    assert (agreed["name"], agreed["name_source"], agreed["library"]) == (
        "STANDARD NO. 0",
        "1",
        "house",
    )
    assert (kept["name"], kept["library"], np.isnan(kept["name_probability"])) == ("Urea", "", True)
    assert "library house: Standard no. 1" in kept["name_conflicts"]
    assert (disputed["name"], disputed["name_conflicts"]) == (
        "Standard no. 2",
        "library other: Taurine",
    )
    assert (agreed["file:library"], agreed["library:kept"]) == ("mine", "in the fridge")
    reasons = result.library_entries.query("outcome == 'conflict'")["reason"]
    assert sorted(reasons) == ["name_in_tables", "name_in_tables", "other_library"]


def test_isomers_that_cannot_be_told_apart_name_nothing_but_repeats_do(single):
    entries = library()
    further = entries[:2].assign(library_id=["isomer", "repeat"], name=["Twin", "Standard no. 1"])
    result = harmonize(based_on=single, libraries=[read(pd.concat([entries, further]))])
    found = outcomes(result)
    assert found["L-000"] == found["isomer"] == ("unmatched", "too_unsure")
    assert (found["L-001"], found["repeat"]) == (("named", ""), ("skipped", "duplicate"))
    assert result.library_entries["runner_up_name"][0] == "Twin"


@pytest.mark.parametrize("stated", [0, 40])
def test_an_entry_without_an_adduct_is_tried_as_the_usual_ions(single, stated):
    entries = library()
    is_sodium = entries.index % 4 == 0
    entries["neutral mass"] = entries.pop("mz") - np.where(is_sodium, SODIUM, PROTON)
    ions = pd.Series(np.where(is_sodium, "[M+Na]+", "[M+H]+"))
    entries["adduct"] = ions.where(entries.index < stated)
    result = harmonize(based_on=single, libraries=[read(entries)])
    found = result.library_entries[:120]
    is_right = (found["feature_id"] == true_rows(entries["supplier"])[:120]).fillna(False)
    is_right &= (found["outcome"] == "named") & (found["adduct"] == ions[:120])
    assert min(is_right[is_sodium[:120]].mean(), is_right[stated:].mean()) > 0.7


def test_each_polarity_is_named_by_its_own_ions():
    positive = frames()[0]
    negative = positive.assign(mz=positive["mz"] - 2 * PROTON)
    tables = [bare(positive, "a", polarity="positive"), bare(negative, "b", polarity="negative")]
    entries = library().assign(mass=lambda frame: frame.pop("mz") - PROTON)
    result = harmonize(tables, QUICK, libraries=[read(entries, mass="mass")])
    ions = names_of(result).groupby("polarity")["library_adduct"].agg(lambda own: own.mode()[0])
    assert ions.to_dict() == {"negative": "[M-H]-", "positive": "[M+H]+"}
    assert (result.library_entries["other_feature_ids"] != "").sum() > 90
    opposite = harmonize(tables[1:], QUICK, libraries=[read(library().assign(adduct="[M+H]+"))])
    assert set(outcomes(opposite)) == {("skipped", "other_polarity")}
    assert opposite.steps[-1].reasons[0].code == "opposite_polarity"


@pytest.mark.parametrize("kind", ["msp", "mgf"])
def test_the_spectra_of_a_library_tell_isomers_apart(kind, tmp_path):
    table, entries, rng = frames()[0].copy(), library()[:120], np.random.default_rng(1)
    peaks = np.sort(rng.uniform(40, 70, (len(table) + 1, 6)).round(3))
    table["MS/MS spectrum"] = [" ".join(f"{mz}:10" for mz in own) for own in peaks[1:]]
    twins = entries[:10].assign(name=lambda frame: "Twin of " + frame["name"], supplier="Shelf 0")
    entries, text = pd.concat([entries, twins]), ""
    for one, own in zip(entries.itertuples(), peaks[true_rows(entries["supplier"])], strict=True):
        if kind == "msp":
            text += f"Name: {one.name}\nPrecursorMZ: {one.mz}\nRetentionTime: {one.rt} min\n"
            text += f"Level: 1\nNum Peaks: 6\n{' '.join(f'{mz}:10' for mz in own)}\n\n"
        else:
            text += f"BEGIN IONS\nTITLE={one.name}\nPEPMASS={one.mz}\nRTINSECONDS={60 * one.rt}\n"
            text += "LEVEL=1\n" + "".join(f"{mz} 10\n" for mz in own) + "END IONS\n"
    (path := tmp_path / f"spectra.{kind}").write_text(text)
    result = harmonize([bare(table)], QUICK, libraries=[path])
    found = result.library_entries
    assert np.allclose(found["rt"], entries["rt"])
    assert (found["outcome"][:10] == "named").sum() >= 9
    assert (found["outcome"][120:] == "unmatched").all()
    assert (found["runner_up_name"][0], "spectra" in found["evidence"][0]) == (
        "Twin of Standard no. 0",
        True,
    )
    assert set(names_of(result)["level"]) == {1}


def test_a_list_among_the_tables_names_a_delivered_study(study):
    result = harmonize([read(library())], based_on=study)
    kept = result.features[result.features["kept"]]
    assert (kept["name"] != "").sum() > 60
    assert len(changed(result, "name")) >= (kept["name"] != "").sum()


def test_the_names_reach_the_report_the_delivery_and_the_next_study(unnamed, study, tmp_path):
    entries = library().assign(formula="C6H12O6")
    named = harmonize(based_on=study, libraries=[read(entries, "<b>house</b>")])
    page = html_report(named)
    assert ("<b>house" in page, "&lt;b&gt;house&lt;/b&gt;, " in page) == (False, True)
    assert page.count('<figure class="rt-curve">') == html_report(study).count('"rt-curve"') + 1
    for name in ("delivery", "library"):
        export_result(named, name).save(tmp_path)
    delivered = pd.read_csv(tmp_path / "delivery/features.csv").dropna(subset="name")
    assert len(delivered) == named.steps[-1].stats["named_and_kept"]
    assert (delivered["name_probability"] > 0.5).all()
    assert set(delivered["formula"]) == {"C6H12O6"}
    assert "150 entries of 1 compound library" in (tmp_path / "delivery/methods.md").read_text()

    written = read_table(tmp_path / "library.csv")
    assert (written.sample_names, written.summary.warnings) == ([], [])
    found = names_of(harmonize(unnamed[2:], QUICK, libraries=[written]))
    sources = named.features.set_index("feature_id").loc[found["library_id"].astype(int)]
    pairs = simulation().true_pairs(1, 3).set_index("row_x")["row_y"]
    assert len(found) > 80
    assert (sources["row_1"].map(pairs).to_numpy() == found["row_1"].to_numpy()).mean() > 0.95
    assert found["source_probability"].tolist() == sources["name_probability"].tolist()
    with pytest.raises(ParameterError, match="No feature has a name"):
        export_result(study, "library")


def test_entries_without_an_rt_are_listed_and_the_others_are_used(single):
    entries = library().assign(level=1)
    entries.loc[40:, "rt"] = np.nan
    result = harmonize(based_on=single, libraries=[entries])
    assert set(outcomes(result)["L-040":]) == {("skipped", "invalid")}
    assert len(names_of(result)) > 35
    assert set(names_of(result)["level"]) == {1}


def test_what_cannot_be_a_library_is_refused(single):
    with pytest.raises(ParameterError, match="no compound names"):
        harmonize(based_on=single, libraries=[read(library().drop(columns="name"))])
    with pytest.raises(ParameterError, match="two different ones"):
        harmonize(based_on=single, libraries=[library(), library()[1:]])
    with pytest.raises(ParameterError, match="a list"):
        harmonize(based_on=single, libraries=library())
    namesake = harmonize(based_on=single, libraries=[read(library(), "batch1")])
    with pytest.raises(ParameterError, match="both a dataset and a library"):
        harmonize(based_on=namesake, remove=["batch1"])
    assert not harmonize(based_on=namesake, remove=["library:batch1"]).libraries
