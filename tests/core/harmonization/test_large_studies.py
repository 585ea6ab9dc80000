"""What only a large study sets off, on a small one: threads, blocks and temporary files."""

import io
import tempfile
import threading
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import peakbridge
from peakbridge.arrays import matrices
from peakbridge.arrays.cores import in_parallel, share_cores
from peakbridge.harmonization import pipeline
from peakbridge.saving.file import saved_bytes
from peakbridge.simulate import simulate
from peakbridge.tables.cells_on_disk import CellsOnDisk, in_memory, moved_to_disk


@pytest.fixture
def cores():
    before = pa.cpu_count()
    yield pa.set_cpu_count
    pa.set_cpu_count(before)


@pytest.fixture(scope="module")
def tables():
    study = simulate({"tables": 5, "features": 250, "samples": 16, "qc_samples": 6})

    def file(frame):
        return io.BytesIO(frame.to_csv(index=False).encode())

    return [
        peakbridge.read_table(file(table), name=f"batch{n}", sample_sheet=file(sheet))
        for n, (table, sheet) in enumerate(zip(study.tables, study.sample_sheets, strict=True))
    ]


def grown(tables):
    study = peakbridge.harmonize(tables[4:], based_on=peakbridge.harmonize(tables[:4]))
    assert not any(step.skipped for step in study.steps)
    parts = [replace(one, alignment=replace(one.alignment, timings={})) for one in study.parts]
    return b"".join(saved_bytes(replace(study, parts=tuple(parts), timings={})))


def test_threads_and_temporary_files_change_no_byte(tables, cores, monkeypatch):
    monkeypatch.setattr(matrices.blocks, "__defaults__", (8_000,))
    cores(1)
    plain = grown(tables)
    cores(4)
    monkeypatch.setattr(pipeline, "moved_to_disk", partial(moved_to_disk, fewest_cells=1))
    assert grown([moved_to_disk(table, 1) for table in tables]) == plain


def test_a_table_on_disk_gives_any_rows_and_comes_back(tables):
    table, moved = tables[0], moved_to_disk(tables[0], 1)
    assert isinstance(moved.cells, CellsOnDisk)
    rows = table.features.row[[7, 2, 2, 90]]
    np.testing.assert_array_equal(moved.cells.abundances(rows), table.cells.abundances(rows))
    pd.testing.assert_frame_equal(in_memory(moved).abundances, table.abundances)


def test_without_a_temporary_folder_the_table_stays_in_memory(tables, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    assert moved_to_disk(tables[0], 1) is tables[0]


def test_the_first_piece_that_fails_gives_the_error(cores):
    cores(2)
    second_failed = threading.Event()

    def work(number):
        if number == 0:
            assert second_failed.wait(60)
        second_failed.set()
        raise ValueError(f"piece {number}")

    with pytest.raises(ValueError, match="piece 0"):
        in_parallel(work, range(20))


def test_a_process_keeps_to_its_share_of_the_cores(cores):
    def threads_used():
        nested = in_parallel(
            lambda _: in_parallel(lambda _: threading.get_ident(), "abc"), "abcdef"
        )
        return {thread for own in nested for thread in own}

    cores(4)
    share_cores(2)
    assert len(used := threads_used()) <= 2
    assert threading.get_ident() not in used
    share_cores(2)
    assert threads_used() == {threading.get_ident()}
