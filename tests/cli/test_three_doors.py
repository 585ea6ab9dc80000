"""One study's story gives the same tables and warnings in Python, by the command and over HTTP."""

import json
from pathlib import Path

import pandas as pd
import pytest

import peakbridge
from tests.service.deployment import Deployment
from tests.support.batches import write_study

FLAGS = {"sample_sheet": "--sample-sheet", "withdraw": "--withdraw", "remove": "--remove"}


def flags_of(tables=(), params=None, decisions=(), refit=False, **others):
    flags = [*tables, *(["--refit"] * refit), *(["--params", json.dumps(params)] * bool(params))]
    if decisions:
        listed = pd.DataFrame(decisions).rename(columns={"action": "decision"})
        listed.to_csv("decisions.csv", index=False)
        flags += ["--decisions", "decisions.csv"]
    for name, value in others.items():
        flags += [FLAGS[name], *(value if isinstance(value, list) else [value])]
    return flags


@pytest.mark.long
def test_the_same_story_through_every_door(cli, tmp_path):
    tables, sheet = write_study(tmp_path)
    Path("corrected.csv").write_text("sample,type,age\nT1_S03,ignore,\nT1_S04,,50\nT9_S01,,7\n")
    again = pd.read_csv(tables[1]).iloc[5:]
    again.to_csv("rerun.csv", index=False)

    def rejection(study):
        pair = study.alignment.matches.iloc[0][["dataset_x", "row_x", "dataset_y", "row_y"]]
        return {"decisions": [{"action": "reject", **pair.astype(int).to_dict()}]}

    story = [
        lambda _: {"tables": tables[:2], "sample_sheet": sheet},
        lambda _: {"sample_sheet": "corrected.csv", "withdraw": ["T2_S01"]},
        lambda study: {"tables": tables, **rejection(study)},
        lambda _: {"tables": ["rerun.csv"], "remove": ["batch2"]},
        lambda _: {"params": {"quality": {"max_rsd": 0.1}}, "refit": True},
    ]
    study, verdicts = None, []
    (tmp_path / "server").mkdir()
    with Deployment(tmp_path / "server") as deployment:
        deployment.serve_in_thread()
        for step in story:
            change = step(study)
            doors = {"local": [], "remote": ["--server", deployment.url]}
            for out, server in doors.items():
                base = ["--based-on", out] if study else []
                outcome = cli("harmonize", *flags_of(**change), "--out", out, *base, *server)
                assert (outcome.status, outcome.err) == (0, "")
            read = list(map(peakbridge.read_table, change.pop("tables", [])))
            study = peakbridge.harmonize(read, based_on=study, **change)
            verdicts.append(study.verdict)
            for out in doors:
                other = peakbridge.load(out)
                assert (other.quality, other.warnings) == (study.quality, study.warnings)
                for name in ("abundances", "features", "samples", "changes", "retired"):
                    pd.testing.assert_frame_equal(getattr(other, name), getattr(study, name))
    assert verdicts == ["good", "doubtful", "doubtful", "doubtful", "good"]
