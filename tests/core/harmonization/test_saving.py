"""`save` and `load`."""

import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest

from peakbridge import PeakbridgeError, align, harmonize, load, read_table, save
from peakbridge.review import apply_decisions
from tests.core.harmonization.saved.record import RECORDS
from tests.support.batches import assert_delivered_stands, batches, frames, sheet, three_tables


def again(result, folder):
    save(result, folder / "saved")
    return load(folder / "saved")


@pytest.mark.parametrize(("method", "count"), [("auto", 3), ("classic", 2)])
def test_an_alignment_comes_back_whole_with_its_decisions(tmp_path, method, count):
    params = {"method": method, "carry_names": True, "min_datasets": 1}
    computed = align(batches(rt_min=2)[:count], params)
    pair = computed.matches.loc[0, ["row_x", "row_y", "dataset_x", "dataset_y"]].astype(int)
    reviewed = apply_decisions(computed, [{"action": "reject", **pair.to_dict()}])
    loaded = again(reviewed, tmp_path)
    for name in ("pairs", "anchors", "unmatched", "table"):
        pd.testing.assert_frame_equal(
            getattr(loaded, name), getattr(reviewed, name), check_exact=True
        )
    for name in ("params", "quality", "stats", "warnings", "timings"):
        assert getattr(loaded, name) == getattr(reviewed, name)
    assert "REJECTED" in set(loaded.pairs["label"])
    dataset = reviewed.links[0].dataset
    assert loaded.project([3.0], dataset).equals(reviewed.project([3.0], dataset))


def test_a_loaded_alignment_takes_a_further_table_as_the_original_does(tables, tmp_path):
    original = align(tables[:2])
    loaded = again(original, tmp_path)
    later = align([*loaded.tables, tables[2]], based_on=loaded)
    assert later.table.equals(align(tables, based_on=original).table)


def test_spectra_and_extra_columns_are_saved(tmp_path):
    def read(frame):
        spectra = [f"{row + 50}:10 {row + 60}:5" if row % 2 else "" for row in frame.index]
        return read_table(
            frame.assign(**{"MS/MS spectrum": spectra, "note": "=1+1"}), {"extra": "note"}
        )

    original = align(list(map(read, frames()[:2])), {"method": "classic"})
    saved, loaded = original.tables[0], again(original, tmp_path).tables[0]
    np.testing.assert_array_equal(loaded.spectra.start, saved.spectra.start)
    np.testing.assert_array_equal(loaded.spectra.mz, saved.spectra.mz)
    assert loaded.extras.equals(saved.extras)
    assert loaded.summary == saved.summary


def test_a_harmonization_comes_back_whole(result, tmp_path):
    loaded = again(result, tmp_path)
    for name in ("abundances", "uncorrected", "features", "samples"):
        pd.testing.assert_frame_equal(
            getattr(loaded, name), getattr(result, name), check_exact=True
        )
    assert (loaded.steps, loaded.params) == (result.steps, result.params)
    assert loaded.part().correction.diagnostics == result.part().correction.diagnostics
    with zipfile.ZipFile(tmp_path / "saved") as archive:
        assert {name.rpartition(".")[2] for name in archive.namelist()} == {"json", "parquet"}


def test_a_loaded_harmonization_takes_a_later_batch_once_its_file_is_gone(tables, tmp_path):
    original = harmonize(tables[:2], {"quality": {"impute": "knn"}}, sample_sheet=sheet())
    loaded = again(original, tmp_path)
    (tmp_path / "saved").unlink()
    later, expected = (
        harmonize(tables[2:], based_on=base, sample_sheet=sheet()) for base in (loaded, original)
    )
    assert_delivered_stands(three_tables(original), three_tables(later))
    assert later.abundances.equals(expected.abundances)


def flipped(content):
    middle = len(content) // 2
    return (
        content[:middle]
        + bytes(255 - byte for byte in content[middle:][:99])
        + content[middle + 99 :]
    )


@pytest.mark.parametrize("damage", [lambda _: b"", lambda _: b"mz,rt", lambda c: c[:-99], flipped])
def test_a_damaged_or_foreign_file_is_refused(result, tmp_path, damage):
    save(result, path := tmp_path / "saved")
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(PeakbridgeError, match="not a saved result") as refusal:
        load(path)
    assert refusal.value.code == "invalid_saved_file"


def test_a_file_of_a_later_format_asks_for_an_upgrade(tmp_path):
    manifest = {"format": "peakbridge", "format_version": 99, "written_by": "9.0"}
    with zipfile.ZipFile(tmp_path / "saved", "w") as archive:
        archive.writestr("manifest.json", json.dumps(manifest))
    with pytest.raises(PeakbridgeError, match=r"Peakbridge 9\.0.*Upgrade"):
        load(tmp_path / "saved")


def test_a_save_that_breaks_off_leaves_the_earlier_file(result, tmp_path, monkeypatch):
    (path := tmp_path / "saved").write_text("earlier")

    def disk_full(_):
        yield b"half"
        raise OSError("no space left")

    monkeypatch.setattr("peakbridge.saving.file.saved_bytes", disk_full)
    with pytest.raises(OSError, match="no space"):
        save(result, path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def repacked(content, alter):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    alter(members)
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return file


def swapped(name):
    def alter(members):
        one, other = (f"tables/{number}/{name}.parquet" for number in (1, 2))
        members[one], members[other] = members[other], members[one]

    return alter


def edited(name, edit):
    def alter(members):
        frame = pd.read_parquet(io.BytesIO(members[f"{name}.parquet"]))
        members[f"{name}.parquet"] = edit(frame).to_parquet(index=False, use_dictionary=False)

    return alter


@pytest.mark.parametrize(
    "alter",
    [
        *map(swapped, ("features", "abundances/0")),
        *(edited(name, lambda frame: frame[:-9]) for name in ("features", "samples")),
        *(
            edited(f"parts/1/alignment/{n}", lambda frame: frame[9:])
            for n in ("members", "pairs/1")
        ),
        edited("tables/1/abundances/0", lambda frame: frame[::-1]),
        edited("tables/1/cell_rows", lambda _: pd.DataFrame({"row": np.zeros(3_000_000, np.int8)})),
        lambda members: members.update({"harmonization.json": b" " * 40_000_000}),
    ],
)
def test_an_altered_file_is_refused_with_or_without_hashes(tmp_path, alter):
    old = RECORDS["0.2.0"] / "harmonization.peakbridge"
    save(load(old), tmp_path / "new")
    for content in (old.read_bytes(), (tmp_path / "new").read_bytes()):
        assert load(repacked(content, lambda _: None)).version == 1
        with pytest.raises(PeakbridgeError) as refusal:
            load(repacked(content, alter))
        assert refusal.value.code == "invalid_saved_file"


def test_a_file_that_lacks_its_start_is_refused(result, tmp_path):
    save(result, path := tmp_path / "saved")
    path.write_bytes(path.read_bytes()[5000:])
    with pytest.raises(PeakbridgeError, match="not a saved result"):
        load(path)


def test_only_what_an_earlier_release_would_mishandle_gets_the_newer_format(result, tmp_path):
    formats = []
    for study in (result, harmonize(based_on=result, withdraw=["T1_S01"])):
        save(study, tmp_path / "saved")
        with zipfile.ZipFile(tmp_path / "saved") as archive:
            formats.append(json.loads(archive.read("manifest.json"))["format_version"])
    assert formats == [1, 2]
