"""A compound library of another laboratory, for the simulated batches."""

from functools import cache

import numpy as np
import pandas as pd

from tests.support.batches import frames


@cache
def _library():
    table, rng = frames()[0], np.random.default_rng(0)
    strong = table.iloc[:, 4:].median(axis="columns").nlargest(120).index
    found = table.loc[strong].assign(row=strong + 1)
    absent = pd.DataFrame({"mz": rng.uniform(100, 900, 30), "rt": rng.uniform(1, 9, 30), "row": 0})
    entries = pd.concat([found[["mz", "rt", "row"]], absent], ignore_index=True)
    return pd.DataFrame(
        {
            "library_id": [f"L-{n:03}" for n in entries.index],
            "name": [f"Standard no. {n}" for n in entries.index],
            "mz": entries["mz"],
            "rt": (3 + 2 * entries["rt"] ** 0.9).round(3),
            "supplier": "Shelf " + entries["row"].astype("str"),
        }
    )


def library():
    """120 strong features of the first batch and 30 others. `supplier` ends in the true row."""
    return _library().copy()


def true_rows(suppliers):
    return suppliers.str.removeprefix("Shelf ").astype(int)
