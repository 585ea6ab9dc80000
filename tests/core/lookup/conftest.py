"""Two tables that agree on 130 features, and hold one case of each kind beside those."""

import numpy as np
import pandas as pd
import pytest

from peakbridge import align, read_table

# Name, m/z and RT. Y's run is half a minute later.
CASES_X = [
    ("Caffeine (1,3,7)", 1001.0, 5.0),
    ("alone", 1011.0, 5.0),
    ("early", 1021.0, 3.0),
    ("peak", 1031.0, 8.0),
    ("peak", 1031.0, 8.12),
    ("leucine", 1041.0, 8.0),
    ("isoleucine", 1041.0, 8.12),
    ("twin", 1051.0, 9.0),
    ("twin", 1051.0, 9.0),
    ("both", 1061.0, 12.0),
    ("both", 1061.0, 12.12),
    ("both", 1061.0, 12.17),
]
CASES_Y = [
    ("", 1001.0, 5.5),
    ("late", 1021.0, 15.0),
    ("", 1031.0, 8.5),
    ("", 1041.0, 8.5),
    ("", 1051.0, 9.5),
    ("", 1061.0, 12.5),
    ("", 1061.0, 12.62),
    ("later", 1021.0, 16.0),
    ("latest", 1021.0, 17.0),
]


@pytest.fixture(scope="package")
def planted_frames():
    random, frames = np.random.default_rng(0), []
    mz, rt = random.uniform(100, 1100, 150), random.uniform(1, 20, 150)
    level = np.exp(random.normal(10, 2, 150))
    for cases, delay in (CASES_X, 0), (CASES_Y, 0.5):
        common = {
            "id": "",
            "mz": mz * (1 + random.normal(0, 1e-6, 150)),
            "rt": rt + delay + random.normal(0, 0.03, 150),
            "S1": level * random.lognormal(0, 0.3, 150),
        }
        common["rt"][:20] = random.uniform(1, 20, 30)[:20]  # isomers that the other table lacks
        own = {"id": "", "mz": random.uniform(100, 1000, 80), "rt": rt[:80], "S1": level[:80]}
        planted = pd.DataFrame(cases, columns=["id", "mz", "rt"]).assign(S1=22_000.0)
        frames.append(pd.concat([planted, *map(pd.DataFrame, (common, own))], ignore_index=True))
    return frames


@pytest.fixture(scope="package")
def planted_tables(planted_frames):
    x, y = planted_frames
    x = x.assign(key=[f"FT{row}" for row in x.index + 1], remark="")
    y = y.assign(**{"MS/MS spectrum": ""})
    x.loc[0, "remark"], y.loc[0, "MS/MS spectrum"] = "standard", "138.066:100 110.071:20"
    return [
        read_table(x, {"rt_unit": "minutes", "key": "key", "extra": ["remark"]}, name="x"),
        read_table(y, {"rt_unit": "minutes"}, name="y"),
    ]


@pytest.fixture(scope="package")
def planted(planted_tables):
    return align(planted_tables, {"min_datasets": 1, "carry_names": True})
