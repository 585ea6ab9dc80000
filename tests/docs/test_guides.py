"""The examples of the how-to guides work as pasted, in the folder that the demo leaves."""

import io
import json
import re
import shutil

import pandas as pd
import pytest

import peakbridge
from docs.tools import DOCS
from docs.tools.tutorial import run_block
from tests.docs.pages import blocks_in, paste, text_of, write_narrow_example
from tests.service.deployment import Deployment

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("server")) as deployment:
        deployment.serve_in_thread()
        yield deployment


@pytest.fixture
def folder(tmp_path):
    write_narrow_example(tmp_path)
    return tmp_path


def test_reading_tables(folder):
    assert "Samples   24:" in paste("how-to/read-tables.md", "bash", folder)
    assert pd.read_csv(folder / "aligned/matches.csv")["rt_y"].max() <= 17


def test_keeping_a_study_up_to_date(folder):
    paste("how-to/amend.md", "bash", folder)
    samples = pd.read_csv(folder / "study/samples.csv", index_col="sample")
    assert (samples["dataset"].nunique(), samples.loc["T1_S01", "age"]) == (3, 61)
    assert paste("how-to/amend.md", "python", folder).startswith("5 17")


def test_naming_from_a_library(folder):
    paste("how-to/name.md", "bash", folder)
    assert (pd.read_csv(folder / "study/features.csv")["library"] == "house").any()
    assert "confirmed" in paste("how-to/name.md", "python", folder)


def test_replicating_in_a_second_cohort(folder):
    paste("how-to/replicate.md", "bash", folder)
    assert pd.read_csv(folder / "map/matches.csv")["feature_id_y"].is_unique
    assert re.match(r"1\d of 20", paste("how-to/replicate.md", "python", folder))


def test_aligning_writes_the_files_that_the_reference_lists(folder):
    assert "Matches by max_fdr" in paste("how-to/align.md", "bash", folder)
    written = {path.name for path in (folder / "aligned").iterdir()}
    assert written | {"grouped.csv"} == listed_files("both commands") | listed_files("`align`")


def test_exporting_and_loading(folder):
    paste("how-to/export.md", "bash", folder)
    paste("how-to/export.md", "python", folder)
    asked_for = {"delivery", "study.xlsx", "study.metaboanalyst.csv"}
    written = {path.name for path in (folder / "study").iterdir()}
    assert written == listed_files("both commands") | listed_files("`harmonize`") | asked_for
    assert "<svg" in (folder / "overlap.svg").read_text()


def listed_files(heading):
    section = text_of("reference/files.md").split(f"## From {heading}\n")[1].split("##")[0]
    return set(re.findall(r"^\| `(\w+\.\w+)`", section, re.MULTILINE))


def test_looking_up_and_reviewing(folder):
    assert paste("how-to/review.md", "python", folder).startswith("Its best candidate")


@pytest.mark.skipif(not shutil.which("sqlite3"), reason="sqlite3 is not installed")
def test_backing_up_sqlite(tmp_path):
    (tmp_path / "peakbridge-data").mkdir()
    (tmp_path / "peakbridge-data/peakbridge.db").touch()
    (block,) = (one for one in blocks_in("how-to/operate.md", "sh") if "sqlite3" in one)
    commands = block.partition("# SQLite")[2].splitlines()[1:-1]  # The last one starts a server.
    run_block("bash", "\n".join(commands), tmp_path)
    assert (tmp_path / "backup/peakbridge.db").exists()


def test_refining_a_classic_result(folder, monkeypatch):
    monkeypatch.chdir(folder)
    exec(*blocks_in("how-to/metabcombiner.md", "python"), names := {})
    assert len(names["second"].anchors) == len(names["first"].anchors) - len(names["outliers"])


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_curl_the_client_and_the_library_give_the_same_table(folder, server):
    assert '"status":"succeeded"' in paste("how-to/lims.md", "bash", folder, server.url)
    assert "done 1.0" in paste("how-to/lims.md", "python", folder, server.url)
    tables = [peakbridge.read_table(folder / f"table{n}.csv") for n in (1, 2)]
    local = peakbridge.harmonize(tables, sample_sheet=folder / "sheet.csv").abundances
    assert len(local) > 300
    by_client = pd.read_excel(folder / "abundances.xlsx", engine="calamine")
    for served in (pd.read_csv(folder / "abundances.csv"), by_client):
        pd.testing.assert_frame_equal(served, local, check_dtype=False)


@pytest.mark.parametrize(
    ("page", "model"),
    [
        ("harmonize", peakbridge.HarmonizationParams),
        ("align", peakbridge.AutoParams),
        ("metabcombiner", peakbridge.ClassicParams),
    ],
)
def test_the_parameters_are_valid(page, model):
    (shown,) = blocks_in(f"how-to/{page}.md", "json")
    assert model.parse(json.loads(shown)) != model()


def test_the_compound_list_is_read():
    (shown,) = blocks_in("how-to/name.md", "csv")
    table = peakbridge.read_table(io.BytesIO(shown.encode()))
    assert table.features.mz == pytest.approx([106.0499, 203.0526], abs=1e-4)
    assert table.removed[["id", "reason"]].to_numpy().tolist() == [["caffeine", "no_adduct"]]


def test_the_index_lists_every_page():
    pages = {path.relative_to(DOCS).as_posix() for path in DOCS.rglob("*.md")} - {"index.md"}
    assert set(re.findall(r"\]\((.+?)\)", text_of("index.md"))) == pages
