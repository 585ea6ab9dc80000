import numpy as np
import pandas as pd
import pytest

from peakbridge import harmonize, read_table
from tests.core.harmonization.conftest import result, tables  # noqa: F401
from tests.support.batches import frames, sheet


@pytest.fixture(scope="package")
def lines():
    """A sheet with awkward classes, raw files, and two injections from each vial."""
    lines = sheet().drop(columns="donor")
    is_study = ~lines["sample"].str.match("QC|Blank")
    vials = (is_study.cumsum() - 1) // 2
    return lines.assign(
        **{"class": pd.Series(np.where(vials % 2, "+Fe", "-Fe")).where(is_study, "")},
        **{"File Name": [f"D:\\runs\\run {at}.raw" for at in lines.index]},
        vial=("v" + vials.astype(str)).where(is_study, ""),
        organism="Homo sapiens",
    )


@pytest.fixture(scope="package")
def failed(lines):
    return lines.loc[lines["vial"] == "v1", "sample"].iloc[0]


@pytest.fixture(scope="package")
def troubled(lines, failed):
    """Both polarities of two batches. One study injection of the positive mode has failed."""
    datasets = []
    for polarity, seed in (("positive", 3), ("negative", 4)):
        for number, frame in enumerate(frames(seed)[:2], 1):
            if polarity == "positive" and failed in frame:
                frame[failed] /= 200
            options = {"rt_unit": "minutes", "polarity": polarity}
            table = frame.drop(columns="adduct", errors="ignore")
            datasets.append(read_table(table, options, name=f"batch{number}_{polarity[:3]}"))
    return harmonize(datasets, {"quality": {"max_d_ratio": None}}, sample_sheet=lines)
