"""The three tables as an AnnData object."""

from importlib.util import find_spec
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from peakbridge.errors import ParameterError

if TYPE_CHECKING:
    from anndata import AnnData

    from peakbridge.harmonization.study_tables import StudyTables


def require_anndata() -> None:
    if find_spec("anndata") is None:
        raise ParameterError(
            "AnnData is not installed where Peakbridge runs. Install it there with"
            " `pip install 'peakbridge[anndata]'`, or ask for another format.",
            code="anndata_not_installed",
        )


def as_anndata(tables: "StudyTables") -> "AnnData":
    """`obs` is `samples`, and `var` the kept features."""
    require_anndata()
    from anndata import AnnData

    values = tables.values(tables.kept["feature_id"].to_numpy())
    obs, var = _annotations(tables.samples, "sample"), _annotations(tables.kept, "feature_id")
    return AnnData(np.ascontiguousarray(values.T), obs=obs, var=var)


def _annotations(frame: pd.DataFrame, key: str) -> pd.DataFrame:
    """In the types and names that every release of AnnData can write to HDF5."""
    columns: dict[str, object] = {}
    for name, column in frame.drop(columns=key).items():
        plain = str(name).replace("/", "_")  # HDF5 takes a slash for a folder.
        while plain in (*columns, "_index", "."):
            plain += "_"
        if pd.api.types.is_numeric_dtype(column):
            columns[plain] = column.array
        else:
            codes, texts = pd.factorize(column.astype("str").fillna(""))
            columns[plain] = pd.Categorical.from_codes(codes, pd.Index(texts, dtype=object))
    return pd.DataFrame(columns, index=pd.Index(frame[key].astype("str"), dtype=object))
