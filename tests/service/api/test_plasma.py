"""The main job on real data, against what the R package metabCombiner made of it."""

import json

import pandas as pd

from tests.service.calls import expect, finished, post_table, result, submit
from tests.service.marks import embedded_only
from tests.support.reference_data import reference_path

ROWS = ["row_x", "row_y"]


def rows_of(frame):
    return set(frame[ROWS].itertuples(index=False, name=None))


@embedded_only
def test_the_plasma_pair_gives_the_reference_result(api):
    run = reference_path("data/classic/plasma-defaults")
    expected = json.loads((run / "expected.json").read_text())
    datasets = []
    for side in "xy":
        content = reference_path(f"data/tables/{expected[side]}").read_bytes()
        options = (run / f"options_{side}.json").read_text()
        dataset = expect(post_table(api, content, expected[side], options=options), 201)
        assert dataset["stats"] == expected[f"stats_{side}"]
        datasets.append(dataset["id"])

    job_id = submit(api, datasets, json.loads((run / "params.json").read_text()))
    finished(api, job_id)

    pairs, reference = result(api, job_id, "pairs"), pd.read_csv(run / "pairs.csv.gz")
    assert len(pairs) == 12_330
    assert rows_of(pairs) == rows_of(reference)
    assert rows_of(result(api, job_id, "anchors")) == rows_of(pd.read_csv(run / "anchors.csv.gz"))
    both = pairs.merge(reference, on=ROWS)
    assert (both["rt_projected"] - both["rtProj"]).abs().median() <= 0.02
    ours, theirs = (
        rows_of(result(api, job_id, "matches")),
        rows_of(reference.query("in_reduced == 1")),
    )
    assert len(ours & theirs) / len(ours | theirs) >= 0.98
