"""Real files of further kinds: lists, long form, XML, samples in rows, tables with odd rows."""

import json

import pytest

from peakbridge.tables.read import read_table
from tests.support.reference_data import ROOT, reference_path

_LISTING = ROOT / "data/exports-more/expected.json"
EXPECTED = json.loads(_LISTING.read_text()) if _LISTING.exists() else {"expected.json": {}}


@pytest.mark.parametrize("name", EXPECTED)
def test_a_file_is_read_as_expected(name):
    table = read_table(reference_path(f"data/exports-more/{name}"))

    expected, features = EXPECTED[name], table.features
    first = expected["first_feature"]
    assert len(features) == expected["n_features"]
    assert len(table.removed) == expected.get("n_rows_skipped", 0)
    assert len(table.sample_names) == expected["n_samples"]
    assert table.summary.rt_unit == expected["rt_unit_in_file"]
    assert not table.summary.neutral
    assert features.mz[0] == pytest.approx(first["mz"], abs=expected.get("mz_tolerance", 1e-4))
    rt_tolerance = expected.get("rt_tolerance_minutes", 1e-5)
    assert features.rt[0] == pytest.approx(first["rt_minutes"], abs=rt_tolerance)
    if "first_name" in expected:
        assert features.id[0] == expected["first_name"]
    if "first_sample" in expected:
        assert table.sample_names[0] == expected["first_sample"]
    if table.sample_names:
        assert table.abundances.iloc[0, 0] == pytest.approx(first["first_sample_value"])
