"""What an earlier release saved still opens, whole, and can be built on."""

import json

import pandas as pd
import pytest

from peakbridge import __version__, align, harmonize, load, read_table
from peakbridge.report import html_report
from tests.core.harmonization.saved.record import RECORDS, TABLES
from tests.support.batches import assert_delivered_stands, three_tables


@pytest.fixture(params=sorted(RECORDS))
def folder(request):
    return RECORDS[request.param]


def test_this_release_has_recorded_what_it_saves():
    assert __version__ in RECORDS, "run: python -m tests.core.harmonization.saved.record"


def later_batch(folder):
    return read_table(folder / "later_batch.parquet", sample_sheet=folder / "sheet.csv")


@pytest.mark.parametrize("kind", TABLES)
def test_it_holds_what_it_held(folder, kind):
    loaded = load(folder / f"{kind}.peakbridge")
    assert loaded.quality.verdict == json.loads((folder / "verdicts.json").read_text())[kind]
    for name in TABLES[kind]:
        recorded = pd.read_parquet(folder / f"{name}.parquet")
        pd.testing.assert_frame_equal(
            getattr(loaded, name)[list(recorded)], recorded, check_exact=True
        )


def test_the_alignment_takes_a_later_batch(folder):
    earlier = load(folder / "alignment.peakbridge")
    later = align([*earlier.tables, later_batch(folder)], based_on=earlier).table
    assert set(earlier.table["feature_id"]) <= set(later["feature_id"])
    assert later["row_3"].count() > 80


def test_the_harmonization_has_a_report_and_takes_a_later_batch(folder):
    earlier = load(folder / "harmonization.peakbridge")
    assert "The run, before and after" in html_report(earlier)
    later = harmonize([later_batch(folder)], based_on=earlier)
    assert_delivered_stands(three_tables(earlier), three_tables(later))
    assert later.abundances["T3_S01"].count() > 50


def test_the_harmonization_can_be_amended_and_refitted_under_its_ids(folder):
    earlier = load(folder / "harmonization.peakbridge")
    sample = earlier.samples.query("role == 'study'")["sample"].iloc[0]
    later = harmonize(based_on=earlier, withdraw=[sample])
    assert later.abundances.equals(earlier.abundances.drop(columns=sample))
    refitted = harmonize([later_batch(folder)], based_on=later, refit=True)
    assert refitted.version == 3
    assert earlier.abundances["feature_id"].isin(refitted.features["feature_id"]).mean() > 0.95
