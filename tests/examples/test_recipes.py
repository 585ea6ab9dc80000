"""The recipes in examples/, run as a user would."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from peakbridge import harmonize, read_table
from peakbridge.simulate import simulate
from tests.service.deployment import Deployment
from tests.support.batches import assert_delivered_stands, write_study
from tests.support.servers import HOST, free_port

pytestmark = pytest.mark.long

EXAMPLES = Path(__file__).parents[2] / "examples"
PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"


@pytest.fixture(scope="module")
def receiver_port():
    return free_port()


@pytest.fixture(scope="module")
def server(tmp_path_factory, receiver_port):
    allowed = f"http://{HOST}:{receiver_port}"
    with Deployment(tmp_path_factory.mktemp("server"), webhook_allow=allowed) as deployment:
        deployment.serve_in_thread()
        yield deployment.url


def run(folder, *command, **variables):
    environment = os.environ | {"PATH": PATH, "no_proxy": "*", "PEAKBRIDGE_API_KEY": ""} | variables
    done = subprocess.run(
        list(map(str, command)), cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def expected(tables, sheet):
    return harmonize(list(map(read_table, tables)), sample_sheet=sheet)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_r_builds_a_summarized_experiment(server, tmp_path):
    needed = 'cat(all(c("httr", "jsonlite", "SummarizedExperiment") %in% .packages(TRUE)))'
    if run(tmp_path, "Rscript", "-e", needed) != "TRUE":
        pytest.skip("R lacks httr, jsonlite or SummarizedExperiment")
    tables, sheet = write_study(tmp_path)
    # R calls .Last as it ends. A second R would spend many seconds on loading Bioconductor.
    (tmp_path / "probe.R").write_text("""
        .Last <- function() {
          x <- readRDS("study.rds"); options(digits = 15)
          cat(dim(x), sum(assay(x)[, x$donor == "d20"], na.rm = TRUE), rowData(x)$mz[9])
        }
    """)
    command = ("Rscript", EXAMPLES / "harmonize.R", server, "study.rds", sheet)
    run(tmp_path, *command, *tables[:2])
    probed = run(tmp_path, *command, *tables, R_PROFILE_USER="probe.R").splitlines()[-1]
    earlier = expected(tables[:2], sheet)
    result = harmonize([read_table(tables[2])], based_on=earlier, sample_sheet=sheet)
    values, mz = result.abundances.iloc[:, 1:], result.features.query("kept")["mz"].iloc[8]
    shown = list(map(float, probed.split()))
    assert shown == pytest.approx([*values.shape, values.iloc[:, 20].sum(), mz])


@pytest.mark.skipif(not shutil.which("snakemake", path=PATH), reason="Snakemake is not installed")
def test_snakemake_keeps_one_study_up_to_date(tmp_path):
    (tmp_path / "batches").mkdir()
    tables, sheet = write_study(tmp_path / "batches")
    sheet = sheet.rename(tmp_path / "sheet.csv")
    waiting = tables[2].rename(tmp_path / "waiting.csv")

    def next_version(*more):
        run(tmp_path, "snakemake", "--cores", 1, "--snakefile", EXAMPLES / "Snakefile", *more)
        names = ("abundances", "features", "samples")
        return [pd.read_csv(tmp_path / f"harmonized/{name}.csv") for name in names]

    first = next_version()
    pd.testing.assert_frame_equal(first[0], expected(tables[:2], sheet).abundances)
    waiting.rename(tables[2])
    assert_delivered_stands(first, next_version())
    assert len(next_version("--forceall", "--config", "change=--withdraw T1_S01")[2]) == 50


def test_the_lims_loop_delivers_good_batches_and_holds_a_bad_one(server, receiver_port, tmp_path):
    (first, second, third), sheet = write_study(tmp_path)
    unrelated = simulate({"seed": 9, "features": 400, "samples": 17, "overlap": 0}).tables[0]
    unrelated.set_axis(pd.read_csv(second).columns, axis="columns").to_csv(second, index=False)
    loop = (sys.executable, EXAMPLES / "lims_loop.py", server, receiver_port, "out", sheet)
    said = run(tmp_path, *loop, first, second) + run(tmp_path, *loop, third)
    assert [line.split()[1] for line in said.splitlines()] == ["delivered", "held", "delivered"]
    names = ("abundances", "features", "samples")
    assert_delivered_stands(
        *([pd.read_csv(tmp_path / f"out/{b}/{n}.csv") for n in names] for b in ("batch1", "batch3"))
    )
