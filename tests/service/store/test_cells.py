"""Abundances and extra columns, stored in chunks and fetched by row."""

import numpy as np
import pandas as pd
import pytest

from peakbridge import read_table, split_polarities
from peakbridge_service.errors import NotFoundError
from peakbridge_service.store.feature_tables import cells, datasets
from peakbridge_service.store.feature_tables.loading import load_tables
from peakbridge_service.store.schema.datasets import datasets as dataset_table


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(3)
    count = 5000
    values = rng.lognormal(10, 2, (count, 40))
    values[rng.random(values.shape) < 0.1] = np.nan
    frame = pd.DataFrame(values).add_prefix("s")
    frame.insert(0, "mz", rng.uniform(80, 900, count))
    frame.insert(1, "rt", rng.uniform(1, 20, count))
    frame["note"] = pd.array([f"n{n}" if n % 3 else None for n in range(count)], "str")
    frame["MS/MS spectrum"] = [
        f"{n}.5:7 50:{n}" if n % 4 and n < 4000 else "" for n in range(count)
    ]
    return read_table(frame, {"samples": r"^s\d", "extra": "note", "rtmax": 18})


def store(database, table):
    dataset_id = datasets.stage_dataset(database, "lab", table, {}, {})
    with database.write() as connection:
        datasets.publish_dataset(connection, dataset_id)
    return load_tables(database, "lab", [dataset_id])[0]


def test_any_rows_come_back_exactly(database, table):
    stored = store(database, table)
    rng = np.random.default_rng(4)
    for count in (0, 1, 50, 6000):
        rows = rng.choice(table.features.row, count)
        np.testing.assert_array_equal(stored.cells.abundances(rows), table.cells.abundances(rows))
        pd.testing.assert_frame_equal(stored.cells.extras(rows), table.cells.extras(rows))
    pd.testing.assert_frame_equal(stored.removed, table.removed)


def test_spectra_come_back_exactly(database, table):
    stored = store(database, table)
    assert table.summary.spectrum_count > 2000
    for name in ("start", "mz", "intensity"):
        np.testing.assert_array_equal(getattr(stored.spectra, name), getattr(table.spectra, name))


def test_a_stored_table_has_its_mobility_and_can_be_split(database):
    frame = pd.DataFrame({"mz": [300.1, 200.1, 100.1], "rt": 2, "CCS": [170, 150, None], "s1": 7})
    stored = store(database, read_table(frame.assign(polarity=["+", "-", "+"])))
    positive = split_polarities(stored)["positive"]
    assert positive.features.row.tolist() == [1, 3]
    np.testing.assert_array_equal(positive.mobility, [170, np.nan])


def test_neighbours_in_mz_share_a_chunk(database, table, monkeypatch):
    stored, asked = store(database, table), []
    read_chunks = cells.read_chunks
    monkeypatch.setattr(cells, "read_chunks", lambda *a: asked.extend(a[-1]) or read_chunks(*a))
    stored.cells.abundances(table.features.row[np.argsort(table.features.mz)[-100:]])
    assert asked == [4]


def test_a_staged_dataset_is_unseen_and_at_last_discarded(database, table):
    fresh, old = (datasets.stage_dataset(database, "lab", table, {}, {}) for _ in range(2))
    with pytest.raises(NotFoundError):
        load_tables(database, "lab", [fresh])
    with database.write() as connection:
        connection.execute(dataset_table.update().filter_by(id=old).values(created_at=0))
    datasets.discard_abandoned(database)
    with database.read() as connection:
        assert [row.id for row in connection.execute(dataset_table.select())] == [fresh]
