"""Read a feature table from a file or a data frame."""

import hashlib
import io
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
import regex

from peakbridge.errors import TableError
from peakbridge.tables.features import Features
from peakbridge.tables.filters import filter_features
from peakbridge.tables.limits import TableLimits
from peakbridge.tables.options import TableOptions
from peakbridge.tables.summary import Columns, PreviewFeature, Sample, TableSummary
from peakbridge.tables.table import CellsInMemory, FeatureTable

Source = str | os.PathLike[str] | BinaryIO | pd.DataFrame


def read_table(
    source: Source,
    options: TableOptions | Mapping[str, Any] | None = None,
    *,
    name: str | None = None,
    companion: Source | None = None,
    sample_sheet: Source | None = None,
    limits: TableLimits | None = None,
) -> FeatureTable:
    """Read and filter a plain CSV or TSV table."""
    options = TableOptions.parse(options)
    if isinstance(source, str | os.PathLike):
        name = name or Path(source).stem
    frame, sha256 = _load(source)
    (limits or TableLimits()).check("max_features", len(frame), "features")
    free = list(frame.columns)
    roles = {}
    for role in ("mz", "rt", "id", "adduct", "q"):
        keywords = getattr(options, role)
        if keywords is None and role not in ("mz", "rt") and (role == "q" or role not in free):
            continue
        roles[role] = _matching(keywords or role, free)[0]
        free.remove(roles[role])
    numeric = [column for column in free if frame[column].dtype.kind in "if"]
    samples = _matching(options.samples or ".", numeric)
    free = [column for column in free if column not in samples]
    extra = _matching(options.extra, free) if options.extra else []

    rows = np.arange(1, len(frame) + 1)
    blank = pd.Series("", index=frame.index)
    texts = [
        (frame[roles[role]] if role in roles else blank).fillna("").astype(str).to_numpy(object)
        for role in ("key", "id", "adduct")
    ]
    numbers = [
        pd.to_numeric(frame[roles[role]] if role in roles else blank, errors="coerce").to_numpy(
            float
        )
        for role in ("mz", "rt", "q", "abundance")
    ]
    if not ((numbers[0] > 0) & (numbers[1] > 0)).all():
        raise TableError("Every m/z and RT must be a positive number.")
    features = Features(rows, *texts, *numbers)
    matrix = frame[samples].to_numpy(float, copy=True)
    filtered = filter_features(features, matrix, options)
    summary = TableSummary(
        name=name or "table",
        sha256=sha256,
        format="plain",
        rt_unit="minutes",
        columns=Columns(**roles, samples=samples, extra=extra),
        samples=[Sample(name=column, column=column) for column in samples],
        options=options.model_dump(mode="json"),
        stats=filtered.counts,
        preview=[
            PreviewFeature(row=int(row), mz=mz, rt=rt)
            for row, mz, rt in zip(rows[:5], features.mz, features.rt, strict=False)
        ],
        warnings=[],
    )
    cells = CellsInMemory(rows, matrix, frame[extra].reset_index(drop=True))
    return FeatureTable(summary, filtered.features, filtered.removed, cells)


def _load(source: Source) -> tuple[pd.DataFrame, str | None]:
    if isinstance(source, pd.DataFrame):
        return source.rename(columns=str), None
    data = Path(source).read_bytes() if isinstance(source, str | os.PathLike) else source.read()
    try:
        frame = pd.read_csv(io.BytesIO(data), sep="\t" if b"\t" in data[:2000] else ",")
    except ValueError as error:
        raise TableError(f"The file is not a CSV or TSV table: {error}") from None
    return frame, hashlib.sha256(data).hexdigest()


def _matching(keywords: str | list[str], names: list[str]) -> list[str]:
    listed = [keywords] if isinstance(keywords, str) else keywords
    found = [name for name in names if name in listed] or [
        name for name in names if any(regex.search(word, name, timeout=1) for word in listed)
    ]
    if not found:
        raise TableError(f"No column matches {keywords!r}; name one of {names[:20]}.")
    return found
