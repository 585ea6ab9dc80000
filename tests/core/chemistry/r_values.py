"""Values as the recorded R cases write them, and their comparison with ours."""

import math

import numpy as np
import pandas as pd

from tests.support.reference_data import reference_path


def decode(value, folder):
    """Spell out infinities, and load the data files that a case points to."""
    if isinstance(value, list):
        return [decode(entry, folder) for entry in value]
    if isinstance(value, dict):
        if "$csv" in value:
            return _load(value, folder)
        return {key: decode(entry, folder) for key, entry in value.items()}
    return {"Inf": math.inf, "-Inf": -math.inf}.get(value, value)


def read_reference_table(name):
    return _read(reference_path(f"chemistry/data/{name}"))


def assert_same(got, expected, tolerance, slack=0.0, place="result"):
    """Numbers may differ by the relative `tolerance` plus `slack`, which nests like the values."""
    got, expected = _plain(got), _plain(expected)
    if isinstance(expected, dict):
        assert isinstance(got, dict), place
        assert got.keys() == expected.keys(), place
        for key, entry in expected.items():
            inner = slack.get(key, 0.0) if isinstance(slack, dict) else slack
            assert_same(got[key], entry, tolerance, inner, f"{place}[{key!r}]")
    elif isinstance(expected, list):
        assert isinstance(got, list), place
        assert len(got) == len(expected), place
        for at, entry in enumerate(expected):
            inner = slack[at] if np.ndim(slack) else slack
            assert_same(got[at], entry, tolerance, inner, f"{place}[{at}]")
    elif type(expected) in (int, float) and math.isfinite(expected) and got is not None:
        allowed = tolerance * max(1, abs(expected)) + slack
        assert abs(got - expected) <= allowed, f"{place}: {got} is not {expected}"
    else:
        assert got == expected, f"{place}: {got!r} is not {expected!r}"


def _plain(value):
    if isinstance(value, pd.DataFrame):
        value = value.to_numpy()
    if hasattr(value, "tolist"):
        value = value.tolist()
    missing = value is pd.NA or (isinstance(value, float) and math.isnan(value))
    return None if missing else value


def _load(pointer, folder):
    name = pointer["$csv"]
    beside = [path for path in (folder / name, folder.parent / "data" / name) if path.exists()]
    table = _read(beside[0]) if beside else read_reference_table(name)
    if "rows" in pointer:
        table = table.iloc[np.array(pointer["rows"]) - 1]
    if "columns" in pointer:
        table = table.iloc[:, np.array(pointer["columns"]) - 1]
    return np.log2(table) if pointer.get("log2") else table


def _read(path):
    table = pd.read_csv(path, keep_default_na=False, na_values=[""])
    return table.set_index("id") if "id" in table else table
