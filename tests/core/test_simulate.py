import numpy as np
import pandas as pd
import pytest

from peakbridge.errors import ParameterError
from peakbridge.simulate import simulate


def paired(simulation):
    """The true partners of the first two tables, line by line."""
    pairs = simulation.true_pairs()
    x, y = simulation.tables[:2]
    return (
        x.iloc[pairs["row_x"] - 1].reset_index(drop=True),
        y.iloc[pairs["row_y"] - 1].reset_index(drop=True),
    )


def test_a_seed_fixes_the_tables_however_many_follow():
    two, five = simulate({"seed": 3}), simulate({"seed": 3, "tables": 5})
    pd.testing.assert_frame_equal(two.tables[1], five.tables[1])
    assert not two.tables[0].equals(simulate({"seed": 4}).tables[0])


@pytest.mark.parametrize("overlap", [0, 0.2, 0.6, 1])
def test_size_and_overlap_are_as_asked(overlap):
    simulation = simulate({"features": 5000, "overlap": overlap, "tables": 3})
    pairs = simulation.true_pairs(2, 3)
    assert [len(table) for table in simulation.tables] == pytest.approx([5000] * 3, rel=0.06)
    assert len(pairs) / len(simulation.tables[1]) == pytest.approx(overlap, abs=0.04)
    assert pairs["row_x"].is_unique
    assert pairs["row_y"].is_unique


def test_unrelated_tables_share_masses_by_chance():
    x, y = simulate({"overlap": 0}).tables
    nearest = np.abs(x["mz"].to_numpy()[:, None] - y["mz"].to_numpy()).min(axis=1)
    assert (nearest < 0.003).mean() > 0.05


def test_rts_scatter_with_heavy_tails_about_a_rising_map():
    simulation = simulate({"rt_warp": 0.6, "run_ratio": 0.5})
    x, y = paired(simulation)
    residual = np.abs(y["rt"] - simulation.true_rt(x["rt"]))
    assert (np.diff(simulation.true_rt(np.linspace(1, 19, 200))) > 0).all()
    assert np.abs(y["rt"] - x["rt"] / 2).max() > 0.5
    assert residual.median() < 0.03
    assert residual.max() > 10 * residual.median()


def test_ions_of_a_compound_shift_together():
    simulation = simulate({"rt_scatter": 0.2})
    compound = simulation.truth.query("dataset == 2")["compound"].to_numpy()
    assert simulation.tables[1].groupby(compound)["rt"].std().max() < 0.02


def test_mass_error_has_the_offset_and_drift_and_falls_with_abundance():
    x, y = paired(simulate({"mass_offset_ppm": 20, "mass_drift_ppm": -10}))
    ppm = 1e6 * (y["mz"] / x["mz"] - 1)
    line = np.polyfit((x["mz"] - 500) / 1000, ppm, 1)
    residual = ppm - np.polyval(line, (x["mz"] - 500) / 1000)
    weak = x["T1_S01"] < x["T1_S01"].median()
    assert line == pytest.approx([-10, 20], abs=0.7)
    assert residual[weak].std() > 1.3 * residual[~weak].std()


def test_rt_cut_trims_opposite_ends():
    x, y = simulate({"rt_cut": 0.3, "rt_warp": 0}).tables
    assert x["rt"].quantile(0.995) < 14.5
    assert y["rt"].quantile(0.005) > 6


def test_only_shared_samples_agree_across_tables():
    x, y = paired(simulate({"samples": 6, "shared_samples": 2}))
    shared = [np.log(table["Shared01"] / table["Shared02"]) for table in (x, y)]
    own = np.log(x["T1_S01"] / x["T1_S02"]), np.log(y["T2_S01"] / y["T2_S02"])
    assert shared[0].corr(shared[1]) > 0.8
    assert abs(own[0].corr(own[1])) < 0.1


def test_qcs_drift_and_blanks_are_low():
    simulation = simulate({"qc_samples": 4, "blank_samples": 1, "injection_drift": 0.5})
    table, sheet = simulation.tables[0], simulation.sample_sheets[0].set_index("sample")
    assert sorted(sheet["injection_order"]) == list(range(1, 14))
    assert list(sheet.loc[["T1_QC01", "T1_QC04"], "injection_order"]) == [1, 13]
    assert (table["T1_QC04"] / table["T1_QC01"]).median() < 0.9
    assert (table["T1_Blank01"] / table["T1_QC01"]).median() < 0.05
    assert table["T1_S02"].isna().mean() == pytest.approx(0.03, abs=0.015)


def test_names_agree_where_both_tables_have_one():
    x, y = paired(simulate())
    both = x["id"].notna() & y["id"].notna()
    assert both.sum() > 20
    assert (x["id"] == y["id"])[both].all()


def test_written_tables_read_back_unchanged(tmp_path):
    simulation = simulate({"features": 300, "mz_decimals": 3})
    saved = pd.read_csv(simulation.write(tmp_path / "new")[1])
    pd.testing.assert_frame_equal(saved, simulation.tables[1], check_dtype=False)
    assert saved["mz"].equals(saved["mz"].round(3))


def test_contradictory_settings_are_refused():
    with pytest.raises(ParameterError, match="shared_samples"):
        simulate({"samples": 2, "shared_samples": 3})


def test_homologues_clusters_and_split_peaks_appear_on_request():
    def counts(**settings):
        truth = simulate({"features": 1500, "isomers": 0, **settings}).truth.query("dataset == 1")
        mz = truth["mz"].round(4)
        return mz.isin((truth["mz"] + 28.0313).round(4)).mean(), mz.duplicated().mean()

    in_series, with_isomer = counts()
    assert counts(homologues=0.6)[0] > 1.5 * in_series
    assert counts(isomer_clusters=0.3)[1] > with_isomer + 0.1
    assert counts(split_peaks=0.3)[1] > with_isomer + 0.1
