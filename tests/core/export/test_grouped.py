import csv
import io

import numpy as np
import pandas as pd
import pytest

import peakbridge
from peakbridge.export import grouped

OWN_COLUMNS = (
    "rowID,idx,idy,mzx,mzy,rtx,rty,rtProj,Qx,Qy,group,score,rankX,rankY,adductx,adducty,"
    "labels,subgroup,alt"
)
# As many commas as the line between two groups has before it is emptied.
AWKWARD_NOTE = 'say "hi"\n' + "," * 23 + "\nend"


@pytest.fixture(scope="module")
def alignment():
    """Thirty compounds; the first has two candidates in Y."""
    rt, height = np.linspace(1, 9, 30), np.arange(30) + 100.0
    x = pd.DataFrame({"mz": 100.0 + np.arange(30), "rt": rt, "id": "", "pool": height})
    y = pd.concat([x, x.iloc[:1].assign(rt=3.0, pool=7.0)], ignore_index=True)
    x = x.assign(id=["=urea", *[""] * 29], note=AWKWARD_NOTE, score="high")
    tables = [
        peakbridge.read_table(x, {"samples": "pool", "extra": ["note", "score"]}, name="a"),
        peakbridge.read_table(y.assign(blank=np.nan), {"samples": ["pool", "blank"]}, name="b"),
    ]
    return peakbridge.align(tables, {"method": "classic"})


def text_of(alignment):
    return b"".join(grouped.export_grouped(alignment)).decode()


def test_layout(alignment):
    header, best, second, gap, following, *rest = csv.reader(io.StringIO(text_of(alignment)))

    assert ",".join(header) == f"{OWN_COLUMNS},a:pool,note,a:score,b:pool,blank"
    assert [best[0], second[0], gap, following[0]] == ["1.1", "1.2", [], "2.1"]
    assert best[1] == "'=urea"
    assert best[19:] == ["100", AWKWARD_NOTE, "high", "100", ""]
    assert second[12:19] == ["2", "1", "", "", "REMOVE", "0", "0"]
    assert second[22] == "7"
    assert [bool(line) for line in rest] == [False, True] * 28


def test_block_size_changes_nothing(alignment, monkeypatch):
    whole = text_of(alignment)
    monkeypatch.setattr(grouped, "_CELLS_PER_BLOCK", 1)

    assert text_of(alignment) == whole
