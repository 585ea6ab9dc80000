"""The library's formats through HTTP and the command."""

import io
import zipfile

import pytest

import peakbridge
from peakbridge.export import export_result
from peakbridge_service.cli import main
from peakbridge_service.client import Client
from tests.service.calls import expect, problem
from tests.service.marks import embedded_only
from tests.support.batches import frames, sheet

pytestmark = embedded_only


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Two tables that show no polarity, and a sheet with a class that no header can hold."""
    folder = tmp_path_factory.mktemp("study")
    for number, frame in enumerate(frames()[:2], 1):
        frame.drop(columns="adduct").to_csv(folder / f"batch{number}.csv", index=False)
    lines = sheet().assign(group="\u03b2", donor=lambda own: own["sample"].str[-3:])
    lines.to_csv(folder / "sheet.csv", index=False)
    return sorted(folder.glob("batch*")), folder / "sheet.csv"


@pytest.fixture(scope="module")
def local(files):
    return peakbridge.harmonize(list(map(peakbridge.read_table, files[0])), sample_sheet=files[1])


@pytest.fixture(scope="module")
def job(deployment, files):
    with Client(deployment.url) as client:
        datasets = [client.upload(path).id for path in files[0]]
        return client.wait(client.harmonize(datasets, sample_sheet=files[1]))


def test_every_door_gives_the_same_delivery_and_warnings(api, job, local, files, tmp_path, capsys):
    export = export_result(local, "delivery", merge_by="donor")
    expected = {name: b"".join(pieces) for name, pieces in export.files.items()}
    tables = [name for name in expected if name.endswith((".md", "left_out.csv"))]

    served = api.get(f"/v1/harmonizations/{job.id}/export?format=delivery&merge_by=donor")
    archive = zipfile.ZipFile(io.BytesIO(served.content))
    assert archive.namelist() == list(expected)
    assert [archive.read(name) for name in tables] == [expected[name] for name in tables]
    assert served.headers.get_list("Peakbridge-Warning") == export.warnings != []

    flags = [
        "--no-report",
        "--format",
        "delivery",
        "--params",
        '{"delivery": {"merge_by": "donor"}}',
    ]
    given = [*files[0], "--sample-sheet", files[1], "--out", tmp_path, *flags]
    assert main(["harmonize", *map(str, given)]) == 0
    assert {name: (tmp_path / name).read_bytes() for name in expected} == expected
    assert not (tmp_path / "report.html").exists()
    printed = capsys.readouterr().err
    assert all(warning in printed for warning in export.warnings)


def test_the_list_of_formats_foretells_each_downloads_warnings(api, job):
    for path in (f"/v1/harmonizations/{job.id}", f"/v1/alignments/{job.alignments[0]}"):
        offered = {one["name"]: one for one in expect(api.get(f"{path}/formats"))["items"]}
        assert ("delivery" in offered) == (job.id in path)
        assert "polarity=positive" in offered["mztab"]["warnings"][0]
        headers = api.get(f"{path}/export?format=mztab").headers
        assert headers.get_list("Peakbridge-Warning") == offered["mztab"]["warnings"]
        headers = api.get(f"{path}/export?format=metaboanalyst").headers
        assert "two groups" in headers["Peakbridge-Warning"]
        assert "'\\u03b2' is 'beta'" in headers["Peakbridge-Warning"]
        assert (
            "Peakbridge-Warning"
            not in api.get(f"{path}/export?format=mztab&polarity=positive").headers
        )


def test_what_cannot_be_delivered_is_refused_with_the_reason(api, job):
    path = f"/v1/harmonizations/{job.id}"
    problem(api.get(f"{path}/export?format=delivery&merge_by=donnor"), 422, "column_not_found")
    first = expect(api.get(f"{path}/formats?merge_by=donnor"))["items"][0]
    assert "Did you mean 'donor'" in first["refusal"]
    refused = api.get(f"/v1/alignments/{job.alignments[0]}/export?format=delivery")
    problem(refused, 422, "unknown_format")


def test_a_named_study_lends_its_title_and_the_client_passes_warnings_on(deployment, job, tmp_path):
    with Client(deployment.url) as client:
        job = client.wait(client.harmonize(job.datasets[:1]))
        client.create_study("Plasma cohort", harmonization=job)
        with pytest.warns(UserWarning, match="polarity=positive"):
            client.download(job, "export", tmp_path / "study.mztab", format="mztab")
    assert "MTD\ttitle\tPlasma cohort\n" in (tmp_path / "study.mztab").read_text()
