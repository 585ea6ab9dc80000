"""The three tables as an AnnData object."""

from importlib.util import find_spec
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from peakbridge.errors import ParameterError

if TYPE_CHECKING:
    from anndata import AnnData

    from peakbridge.harmonization.study_tables import StudyTables


def has_anndata() -> bool:
    return find_spec("anndata") is not None


def require_anndata() -> None:
    if not has_anndata():
        raise ParameterError(
            "AnnData is not installed where Peakbridge runs. Install it there with"
            " `pip install 'peakbridge[anndata]'`, or ask for another format.",
            code="anndata_not_installed",
        )


def as_anndata(tables: "StudyTables") -> "AnnData":
    """`obs` is `samples`, `var` the kept features, and the layer `uncorrected` as measured."""
    require_anndata()
    from anndata import AnnData

    values = tables.values(tables.kept["feature_id"].to_numpy())
    obs, var = _annotations(tables.samples, "sample"), _annotations(tables.kept, "feature_id")
    layers = {"uncorrected": np.ascontiguousarray(tables.measured(tables.kept).T)}
    return AnnData(np.ascontiguousarray(values.T), obs=obs, var=var, layers=layers)


def _annotations(frame: pd.DataFrame, key: str) -> pd.DataFrame:
    """The frame by its key, in the types and names that every AnnData can write to HDF5."""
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
